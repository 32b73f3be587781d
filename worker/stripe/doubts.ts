import type { Provider } from '../../src/protocol/session.ts';
import { HttpError } from '../core/http-error.ts';
import { storedCardLicense } from '../licenses/card-store.ts';
import { isRunning } from '../licenses/license.ts';
import { listIdentities } from '../users/identities.ts';
import { findBillingAccount, swapStripeId } from './accounts.ts';
import type { Buyer, Lead, OwnAddress } from './buyer.ts';
import { findSession } from './checkout-sessions.ts';
import { ask, type Billing, StripeFailure, USER_METADATA_KEY } from './client.ts';
import { findLeadsAtStripe } from './leads-at-stripe.ts';
import { retrieveSale } from './lifetime.ts';
import { PriceSchema } from './read-subscriptions.ts';
import { bestLicense, hasEnded } from './subscription.ts';
import { syncUser } from './sync.ts';
import { claimSubscription } from './unclaimed.ts';

/** Anyone can register spellings of an address. Beyond this many accounts, Stripe is not asked about each. */
const MOST_ACCOUNTS_CHECKED = 5;

/** A reason to think that a buyer already pays, with no more in it than they may be told. */
export type Doubt =
  /** The same whatever lies behind it, and whether or not that pays, as anyone can type an address. */
  | { kind: 'unproved'; address: string; canVerify: boolean }
  /** Raised for every address that is not verified, while any subscription has no account. */
  | { kind: 'unverified'; address: string }
  | { kind: 'account'; address: string; waysIn: Provider[] }
  | { kind: 'lost' | 'heir' }
  | { kind: 'team'; name: string }
  | { kind: 'earlier'; address: string }
  | { kind: 'unlinked' | 'moved'; provider: Provider; accountEmail: string | null };

/** `link-offer`: the buyer has just declined to join the accounts that use their address. */
export type Declined = 'link-offer' | 'question';

export interface Answer {
  /** The buyer had a subscription that D1 did not show as theirs, and is Pro again. */
  recovered: boolean;
  doubts: Doubt[];
  /** Mailboxes that the buyer has not proved, whose past only their reader may be told. */
  toMail: string[];
  /** False where nothing was found, and so nothing can have been written. */
  hadLeads: boolean;
}

function addressAt({ addresses }: Buyer, mailbox: string): OwnAddress | undefined {
  const here = addresses.filter((own) => own.mailbox === mailbox);
  return here.find(({ state }) => state === 'verified') ?? here[0];
}

async function isPaidUp(billing: Billing, userId: string): Promise<boolean> {
  const license = bestLicense((await syncUser(billing, userId)) ?? [], billing.now());
  return license !== undefined && license.status !== 'expired';
}

/** An open Checkout counts, as its tab can still be paid. So does an account that Stripe will not answer for. */
async function mayPay(billing: Billing, userId: string, customerId?: string): Promise<boolean> {
  const license = await storedCardLicense(billing, userId);
  if (isRunning(license) && license.team) return true;
  const checkoutId = (await findBillingAccount(billing, 'user_id', userId))?.checkoutId;
  try {
    const checkout = await findSession(billing, checkoutId);
    const isSettling =
      checkout?.status === 'complete' && checkout.mode !== 'payment' && checkout.subscription === null;
    if (checkout?.status === 'open' || isSettling) return true;
    return !((await syncUser(billing, userId, { customerId })) ?? []).every(hasEnded);
  } catch (error) {
    if (error instanceof StripeFailure) return true;
    throw error;
  }
}

async function isRunningAtStripe(billing: Billing, subscriptionId: string): Promise<boolean> {
  return !hasEnded(await retrieveSale(billing, subscriptionId));
}

/** Two servers can share a Stripe account. Each marks what it sells, with user ids that the other does not know. */
async function mayBeAnotherServers(billing: Billing, subscriptionId: string): Promise<boolean> {
  const { metadata, items } = await retrieveSale(billing, subscriptionId);
  const { stripe, settings } = billing;
  if (!metadata[USER_METADATA_KEY]) return false;
  const { product } = await ask(PriceSchema, stripe.prices.retrieve(settings.priceId));
  return !items.data.some(({ price }) => price.product === product);
}

/** False where only the admin may give it away, or another account has got it meanwhile. */
async function claim(billing: Billing, subscriptionId: string, userId: string): Promise<boolean> {
  if (await mayBeAnotherServers(billing, subscriptionId)) return false;
  try {
    await claimSubscription(billing, subscriptionId, userId);
    return true;
  } catch (error) {
    if (error instanceof HttpError && (error.code === 'conflict' || error.code === 'not_found')) return false;
    throw error;
  }
}

/** Has D1 know again of a subscription of the user's own. */
export async function takeBack(
  billing: Billing,
  userId: string,
  { customerId, ownsCustomer }: Extract<Lead, { via: 'forgotten' }>,
): Promise<void> {
  if (ownsCustomer) await swapStripeId(billing, userId, 'customer_id', { previous: null, next: customerId });
  await syncUser(billing, userId, { customerId });
}

/** Gives the buyer what is provably theirs. Returns the leads that are left, or null once they are Pro. */
async function recover(billing: Billing, buyer: Buyer, leads: Lead[]): Promise<Lead[] | null> {
  const { userId } = buyer.account;
  const left: Lead[] = [];
  for (const lead of leads) {
    if (lead.via === 'forgotten') {
      await takeBack(billing, userId, lead);
    } else if (lead.via === 'unclaimed' && addressAt(buyer, lead.mailbox)?.state === 'verified') {
      if (!(await claim(billing, lead.subscriptionId, userId))) left.push(lead);
    } else {
      left.push(lead);
      continue;
    }
    if (await isPaidUp(billing, userId)) return null;
  }
  return left;
}

async function describe(billing: Billing, lead: Lead, address: string): Promise<Doubt> {
  if ('provider' in lead) return { kind: lead.via, provider: lead.provider, accountEmail: lead.accountEmail };
  if (lead.via !== 'mailbox') return { kind: 'earlier', address };
  const waysIn = (await listIdentities(billing, lead.userId)).map(({ provider }) => provider);
  return { kind: 'account', address, waysIn };
}

async function weigh(
  billing: Billing,
  buyer: Buyer,
  leads: Lead[],
  declined?: Declined,
): Promise<Pick<Answer, 'doubts' | 'toMail'>> {
  const offered = new Set(leads.flatMap((lead) => (lead.via === 'mailbox' ? lead.userId : [])));
  const named = new Set<string>();
  const doubts: Doubt[] = [];
  const toMail = new Set<string>();
  let checks = 0;
  for (const lead of leads) {
    if (lead.via === 'forgotten') continue;
    const own = 'mailbox' in lead && lead.mailbox ? addressAt(buyer, lead.mailbox) : undefined;
    const address = own?.address ?? '';
    if (own && own.state !== 'verified') {
      // The offer has just said all that could be said here.
      if (declined === 'link-offer' && 'userId' in lead && offered.has(lead.userId)) continue;
      // Anyone can type an address, and the offer to link tells them only that an account uses it now.
      if (lead.via === 'mailbox' || own.state === 'former') {
        doubts.push({ kind: 'unproved', address, canVerify: own.state === 'unverified' });
      } else if (!('userId' in lead && offered.has(lead.userId))) toMail.add(own.mailbox);
    } else if (lead.via === 'team') {
      doubts.push({ kind: 'team', name: lead.name });
    } else if (lead.via === 'heir') {
      doubts.push({ kind: 'heir' });
    } else if (lead.via === 'lost') {
      if (await isRunningAtStripe(billing, lead.subscriptionId)) doubts.push({ kind: 'lost' });
    } else if (lead.via === 'unclaimed') {
      doubts.push({ kind: 'earlier', address });
    } else if (!named.has(lead.userId)) {
      const customerId = 'customerId' in lead ? lead.customerId : undefined;
      const isLast = ++checks > MOST_ACCOUNTS_CHECKED;
      if (!isLast && !(await mayPay(billing, lead.userId, customerId))) continue;
      named.add(lead.userId);
      doubts.push(await describe(billing, lead, address));
      if (isLast) break;
    }
  }
  return { doubts, toMail: [...toMail] };
}

function distinct<Item>(items: Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

/** Might this person already be paying? Their own subscription raises no doubt: Checkout itself refuses that. */
export async function findDoubts(billing: Billing, buyer: Buyer, declined?: Declined): Promise<Answer> {
  const atStripe = await findLeadsAtStripe(billing, buyer);
  const leads = distinct([...buyer.leads, ...atStripe.leads]);
  const unverified = atStripe.isAnyUnclaimed && buyer.addresses.find(({ state }) => state === 'unverified');
  const answer = {
    recovered: false,
    doubts: [],
    toMail: [],
    hadLeads: leads.length > 0 || Boolean(unverified),
  };
  if (!answer.hadLeads || (await isPaidUp(billing, buyer.account.userId))) return answer;
  const left = await recover(billing, buyer, leads);
  if (!left) return { ...answer, recovered: true };
  if (declined === 'question') return answer;
  const { doubts, toMail } = await weigh(billing, buyer, left, declined);
  if (unverified && !doubts.some(asksToVerify))
    doubts.push({ kind: 'unverified', address: unverified.address });
  return { ...answer, doubts: distinct(doubts), toMail };
}

export function asksToVerify(doubt: Doubt): boolean {
  return doubt.kind === 'unverified' || (doubt.kind === 'unproved' && doubt.canVerify);
}
