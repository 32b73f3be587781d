import * as v from 'valibot';
import { SECOND_MS } from '../../src/protocol/time.ts';
import type { Services } from '../core/services.ts';
import { findBillingAccount } from './accounts.ts';
import {
  ask,
  type Billing,
  connectBilling,
  isMissing,
  listAll,
  StripeFailure,
  TimeSchema,
} from './client.ts';

/** A younger session may belong to a request that is about to store it. */
const STORED_WITHIN_MS = 10 * SECOND_MS;

export const SessionSchema = v.object({
  id: v.string(),
  status: v.picklist(['open', 'complete', 'expired']),
  mode: v.string(),
  url: v.nullable(v.string()),
  success_url: v.nullish(v.string()),
  created: TimeSchema,
  expires_at: TimeSchema,
  customer: v.nullable(v.string()),
  subscription: v.nullable(v.string()),
  metadata: v.nullable(v.object({ terms: v.optional(v.string()) })),
});
export type Session = v.InferOutput<typeof SessionSchema>;

export async function findSession({ stripe }: Billing, id?: string | null): Promise<Session | null> {
  try {
    return id ? await ask(SessionSchema, stripe.checkout.sessions.retrieve(id)) : null;
  } catch (error) {
    if (isMissing(error)) return null;
    throw error;
  }
}

/** Stripe refuses when the session was paid or expired meanwhile, which leaves it just as unpayable. */
export async function closeSession(billing: Billing, id: string): Promise<void> {
  try {
    await ask(SessionSchema, billing.stripe.checkout.sessions.expire(id));
  } catch (error) {
    if ((await findSession(billing, id))?.status === 'open') throw error;
  }
}

/** Whether Stripe says that the user's Checkout has not been paid, and still can be. */
export async function isCheckoutOpen(services: Services, userId: string): Promise<boolean> {
  const checkoutId = (await findBillingAccount(services, 'user_id', userId))?.checkoutId;
  if (!services.config.stripe) return false;
  try {
    return (await findSession(connectBilling(services), checkoutId))?.status === 'open';
  } catch (error) {
    if (error instanceof StripeFailure) return false;
    throw error;
  }
}

/**
 * Closes the sessions of one customer, or of all, that a restore has made D1 forget: each could be paid beside a
 * new one. The way back tells ours from those of another server on the same Stripe account.
 */
export async function closeForgottenSessions(billing: Billing, customer?: string): Promise<void> {
  const open = listAll(SessionSchema, (page) =>
    billing.stripe.checkout.sessions.list({ customer, status: 'open', ...page }),
  );
  try {
    for await (const session of open) {
      const isOurs = session.success_url?.startsWith(`${billing.config.publicUrl}/billing/`);
      if (!isOurs || billing.now() - session.created < STORED_WITHIN_MS) continue;
      const account = await findBillingAccount(billing, 'customer_id', session.customer ?? '');
      if (account?.checkoutId !== session.id) await closeSession(billing, session.id);
    }
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
}
