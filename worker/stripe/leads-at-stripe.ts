import * as v from 'valibot';
import { mailboxOf, normalizeEmail } from '../users/email-address.ts';
import { isTeamId } from '../users/team-id.ts';
import { ensureBillingAccount } from './accounts.ts';
import type { Buyer, Lead } from './buyer.ts';
import { closeForgottenSessions } from './checkout-sessions.ts';
import { ask, type Billing, USER_METADATA_KEY } from './client.ts';
import { type Customer, listCustomers } from './customer.ts';
import { asSubscription, listPurchases } from './lifetime.ts';
import { findOwnership, type Ownership } from './owners.ts';
import { PriceSchema, SubscriptionSchema } from './read-subscriptions.ts';
import { readCopy, tiesOf } from './sign-in-copy.ts';
import { recallSignIns } from './sign-in-sync.ts';
import { hasEnded } from './subscription.ts';
import { findInherited } from './team-owner.ts';
import { storeUnclaimed } from './unclaimed.ts';

const MOST_CUSTOMERS = 10;
const SubscriptionsSchema = v.object({ data: v.array(SubscriptionSchema) });

/** Of its running subscriptions. */
async function ownershipsOf(billing: Billing, customer: Customer): Promise<Ownership[]> {
  const { stripe, settings } = billing;
  const listed = stripe.subscriptions.list({ customer: customer.id, limit: 100 });
  const ownerships: Ownership[] = [];
  const sales = (await ask(SubscriptionsSchema, listed)).data;
  for (const purchase of await listPurchases(billing, customer.id))
    sales.push(await asSubscription(billing, purchase));
  for (const subscription of sales) {
    if (hasEnded(subscription)) continue;
    const { product } = await ask(PriceSchema, stripe.prices.retrieve(settings.priceId));
    ownerships.push(await findOwnership(billing, product, subscription));
  }
  return ownerships;
}

/** By each of the customer's mailboxes and sign-ins: whether verifying it is enough for a claim. */
function tiesTo({ email, metadata }: Customer): Record<string, boolean> {
  if (isTeamId(metadata[USER_METADATA_KEY])) return {};
  return { ...tiesOf(readCopy(metadata)), ...(email && { [mailboxOf(normalizeEmail(email))]: true }) };
}

function isMadeFor({ metadata }: Customer, userId: string): boolean {
  return metadata[USER_METADATA_KEY] === userId || readCopy(metadata).userId === userId;
}

async function leadsTo(billing: Billing, buyer: Buyer, customer: Customer): Promise<Lead[]> {
  const ties = tiesTo(customer);
  const addresses = buyer.addresses.filter(({ mailbox }) => mailbox in ties);
  const signIn = buyer.signIns.find(({ provider, subject }) => `${provider}:${subject}` in ties);
  const customerId = customer.id;
  const leads: Lead[] = [];
  for (const ownership of await ownershipsOf(billing, customer)) {
    if (ownership.kind === 'held') {
      const { userId, ownsCustomer = false } = ownership.holder;
      await ensureBillingAccount(billing, userId);
      await recallSignIns(billing, userId, customer);
      if (userId === buyer.account.userId) {
        leads.push({ via: 'forgotten', customerId, ownsCustomer });
        continue;
      }
      for (const { mailbox } of addresses) leads.push({ via: 'earlier', userId, mailbox, customerId });
      if (signIn)
        leads.push({ via: 'moved', userId, provider: signIn.provider, accountEmail: null, customerId });
    } else if (ownership.kind === 'unclaimed') {
      const subscriptionId = ownership.subscription.id;
      // The list's having an entry shows on a page, so an address that was only typed must not add one.
      if (signIn || addresses.some(({ state }) => state === 'verified')) {
        await storeUnclaimed(billing, [subscriptionId], [ownership.subscription]);
      }
      for (const { mailbox } of addresses)
        leads.push({ via: ties[mailbox] ? 'unclaimed' : 'lost', subscriptionId, mailbox });
      if (signIn) leads.push({ via: 'lost', subscriptionId });
    }
  }
  return leads;
}

/** Whether a subscription of one of these customers has lost its account. It looks at nothing of the buyer's. */
async function isAnyUnclaimed(billing: Billing, customers: Customer[]): Promise<boolean> {
  const userIds = customers.map(({ metadata }) => metadata[USER_METADATA_KEY] ?? null);
  if (userIds.length === 0) return false;
  const { results } = await billing.db
    .prepare(
      'SELECT key FROM json_each(?) WHERE value NOT NULL AND NOT EXISTS (SELECT 1 FROM users WHERE id = value)',
    )
    .bind(JSON.stringify(userIds))
    .all<{ key: number }>();
  for (const customer of results.slice(0, MOST_CUSTOMERS).flatMap(({ key }) => customers[key] ?? [])) {
    if (
      (await ownershipsOf(billing, customer)).some(
        (found) => found.kind === 'unclaimed' && found.subscription.email,
      )
    )
      return true;
  }
  return false;
}

/**
 * What only Stripe knows: after a restore, or where an address was typed into Checkout. Stripe finds an address
 * only as it is spelled. But what a restore has lost is the newest, so until reconciling has caught up, the
 * newest customers are looked through as well.
 */
export async function findLeadsAtStripe(
  billing: Billing,
  buyer: Buyer,
): Promise<Pick<Buyer, 'leads' | 'isAnyUnclaimed'>> {
  const { account, addresses, signIns, isReconciled } = buyer;
  const present = addresses.filter(({ state }) => state === 'verified' || state === 'unverified');
  const [newest, ...byAddress] = await Promise.all([
    isReconciled ? [] : listCustomers(billing),
    ...[...new Set(present.map(({ address }) => address))].map((email) => listCustomers(billing, email)),
  ]);
  const own = [
    ...addresses.map(({ mailbox }) => mailbox),
    ...signIns.map((each) => `${each.provider}:${each.subject}`),
  ];
  const customers = new Map([...byAddress.flat(), ...newest].map((customer) => [customer.id, customer]));
  const related = [...customers.values()].filter((customer) => {
    const ties = tiesTo(customer);
    return (
      customer.id !== account.customerId &&
      (isMadeFor(customer, account.userId) || own.some((tie) => tie in ties))
    );
  });
  const leads: Lead[] = [];
  if (!isReconciled && account.customerId) await closeForgottenSessions(billing, account.customerId);
  for (const customer of related.slice(0, MOST_CUSTOMERS)) {
    // In this order: a session that is paid before it can be closed shows as a lead.
    if (!isReconciled) await closeForgottenSessions(billing, customer.id);
    leads.push(...(await leadsTo(billing, buyer, customer)));
  }
  for (const customer of isTeamId(account.userId) ? await findInherited(billing, account.userId) : []) {
    if (!isMadeFor(customer, account.userId) && (await ownershipsOf(billing, customer)).length > 0)
      leads.push({ via: 'heir' });
  }
  const isUnverified = present.some(({ state }) => state === 'unverified');
  return {
    leads,
    isAnyUnclaimed: buyer.isAnyUnclaimed || (isUnverified && (await isAnyUnclaimed(billing, newest))),
  };
}
