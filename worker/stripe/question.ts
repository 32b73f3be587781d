import * as v from 'valibot';
import { PlanSchema } from '../../src/protocol/plans.ts';
import { HOUR_MS } from '../../src/protocol/time.ts';
import { issueOneTime } from '../core/one-time.ts';
import { usedBeforeMail } from '../mail/messages.ts';
import { mailWarning } from '../mail/send.ts';
import { sessionEndedError } from '../sessions/bearer.ts';
import { ownerKey } from '../users/signed-in.ts';
import { type BillingAccount, findBillingAccount } from './accounts.ts';
import { type Buyer, readBuyer } from './buyer.ts';
import type { Billing } from './client.ts';
import { type Declined, findDoubts } from './doubts.ts';
import type { Order } from './offer.ts';
import { returnUrl, type StripePage } from './returns.ts';

export const QUESTION_PATH = '/billing/question';

/** Opens the question's page in any browser, because an editor only opens the address that it is given. */
export const questionTickets = {
  name: 'sale_question',
  lifetimeMs: HOUR_MS,
  schema: v.object({
    userId: v.string(),
    plan: v.optional(PlanSchema),
    seats: v.optional(v.object({ price: v.string(), quantity: v.number() })),
  }),
};

export interface SaleOptions extends Order {
  /** Saves a trip to D1 for a caller that has just read it. */
  buyer?: Buyer;
  declined?: Declined;
}

/**
 * The one question before every sale. It gives the account to sell to, or a page of ours to show in Checkout's
 * place. That page leaves by Checkout's own exits, so a caller treats the two alike.
 */
export async function askBeforeSale(
  billing: Billing,
  userId: string,
  options: SaleOptions,
): Promise<StripePage | { account: BillingAccount | null }> {
  const buyer = options.buyer ?? (await readBuyer(billing, userId));
  if (!buyer) throw sessionEndedError();
  const { recovered, doubts, toMail, hadLeads } = await findDoubts(billing, buyer, options.declined);
  for (const mailbox of toMail) await mailWarning(billing, usedBeforeMail(billing.config, mailbox));
  if (recovered) return { kind: 'checkout', url: returnUrl(billing, buyer.account, 'paid') };
  if (doubts.length === 0) {
    return { account: hadLeads ? await findBillingAccount(billing, 'user_id', userId) : buyer.account };
  }
  const owner = ownerKey({ authType: 'oauth', userId });
  const { plan, seats } = options;
  const ticket = await issueOneTime(billing, questionTickets, { userId, plan, seats }, { owner });
  return { kind: 'checkout', url: `${billing.config.publicUrl}${QUESTION_PATH}?ticket=${ticket}` };
}
