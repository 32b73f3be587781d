import * as v from 'valibot';
import type { Services } from '../core/services.ts';
import type { BillingAccount } from '../stripe/accounts.ts';
import { readBuyer } from '../stripe/buyer.ts';
import { tryToVoidInvoices } from '../stripe/cancel.ts';
import { isSettling } from '../stripe/checkout.ts';
import { findSession, type Session, SessionSchema } from '../stripe/checkout-sessions.ts';
import { ask, type Billing, connectBilling, StripeFailure } from '../stripe/client.ts';
import { takeBack } from '../stripe/doubts.ts';
import { findLeadsAtStripe } from '../stripe/leads-at-stripe.ts';
import { giveUpLifetime } from '../stripe/lifetime.ts';
import { finishMoves } from '../stripe/moves.ts';
import { hasEnded } from '../stripe/subscription.ts';
import { syncUser } from '../stripe/sync.ts';
import { storedSubscriptions } from '../stripe/sync-store.ts';

const SubscriptionSchema = v.object({ status: v.string(), metadata: v.record(v.string(), v.string()) });

function unsettledError(): StripeFailure {
  return new StripeFailure(new Error('A payment is still being processed.'));
}

/** Leaves the session unpayable. Returns it if it was paid first. */
async function closeCheckout(billing: Billing, id: string): Promise<Session | null> {
  const checkout = await findSession(billing, id);
  if (checkout?.status === 'open') await ask(SessionSchema, billing.stripe.checkout.sessions.expire(id));
  return checkout?.status === 'complete' ? checkout : null;
}

/** Returns only once Stripe has said that it will never charge this account again. It can be repeated. */
export async function endBilling(services: Services, { userId, checkoutId }: BillingAccount): Promise<void> {
  if (!services.config.stripe && (await storedSubscriptions(services, userId)).every(hasEnded)) return;
  const billing = connectBilling(services);
  const { subscriptions } = billing.stripe;

  // In this order: once Checkout is closed, no subscription can begin behind the back of the sync.
  const paid = checkoutId && (await closeCheckout(billing, checkoutId));
  const listed = await finishMoves(services, userId, (await syncUser(services, userId)) ?? []);
  if (paid && (await isSettling(billing, paid, userId, listed))) throw unsettledError();

  const running = listed.filter((subscription) => !hasEnded(subscription));
  for (const { id, plan } of running) {
    await (plan === 'lifetime'
      ? giveUpLifetime(billing, id)
      : ask(SubscriptionSchema, subscriptions.cancel(id)));
  }
  for (const { id, plan } of listed) if (plan !== 'lifetime') await tryToVoidInvoices(billing, id);
  if (running.length === 0) return;
  // The rows outlive the user, and must not go on counting as revenue.
  if (!(await syncUser(services, userId))?.every(hasEnded)) throw unsettledError();
}

/** After a restore, and until reconciling has caught up, an account may pay without D1 knowing. */
export async function findForgottenBilling(services: Services, userId: string): Promise<void> {
  const buyer = services.config.stripe && (await readBuyer(services, userId));
  if (!buyer || buyer.isReconciled) return;
  const billing = connectBilling(services);
  for (const lead of (await findLeadsAtStripe(billing, buyer)).leads) {
    if (lead.via === 'forgotten') await takeBack(billing, userId, lead);
  }
}
