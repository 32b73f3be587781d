import * as v from 'valibot';
import { isLonger } from '../../src/protocol/plans.ts';
import { MINUTE_MS } from '../../src/protocol/time.ts';
import { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';
import { sessionEndedError } from '../sessions/bearer.ts';
import { type BillingAccount, findBillingAccount, isKnownToStripe, swapStripeId } from './accounts.ts';
import { endStalled, voidOldInvoices } from './cancel.ts';
import { closeSession, findSession, type Session, SessionSchema } from './checkout-sessions.ts';
import { ask, type Billing, createOnce, USER_METADATA_KEY, withBilling } from './client.ts';
import { customerState, linkNewCustomer } from './customer.ts';
import { retrieveSale } from './lifetime.ts';
import { type Order, offerFor, priceOf } from './offer.ts';
import { portalFor } from './portal.ts';
import { askBeforeSale, type SaleOptions } from './question.ts';
import { beginWait } from './read-budget.ts';
import { returnUrl, type StripePage } from './returns.ts';
import { hasBegun, hasEnded, isStalled, type Subscription } from './subscription.ts';
import { syncUser } from './sync.ts';
import { assertRoomFor, countMembers } from './team-room.ts';

const MOST_STEPS = 8;
/** A session with less time left is replaced, so that it does not expire while a card is typed. */
const LEAST_TIME_TO_PAY_MS = 30 * MINUTE_MS;

const CreatedSessionSchema = v.object({
  ...SessionSchema.entries,
  lastResponse: v.object({ headers: v.object({ 'idempotent-replayed': v.optional(v.string()) }) }),
});

function pageOf({ now }: Billing, { url, expires_at, metadata }: Session, terms: string): StripePage | null {
  const isUsable = expires_at - now() > LEAST_TIME_TO_PAY_MS && metadata?.terms === terms;
  return url && isUsable ? { kind: 'checkout', url } : null;
}

/** Whether a paid session may yet lead to a subscription or a lifetime license that the sync did not list. */
export async function isSettling(
  billing: Billing,
  session: Pick<Session, 'id' | 'mode' | 'subscription'>,
  userId: string,
  listed: Subscription[],
): Promise<boolean> {
  const boughtId = session.mode === 'payment' ? session.id : session.subscription;
  if (boughtId === null) return true;
  if (listed.some(({ id }) => id === boughtId)) return false;
  const bought = await retrieveSale(billing, boughtId);
  return !hasEnded(bought) && bought.metadata[USER_METADATA_KEY] === userId;
}

function stillSettlingError(): HttpError {
  const message = 'An earlier payment is still being processed. Wait a minute, and check your license again.';
  return new HttpError(503, 'temporarily_unavailable', message, { retryAfterSeconds: 60 });
}

/** Either finds the page to show, or changes one thing and returns null, to be called again on fresh facts. */
async function takeStep(billing: Billing, account: BillingAccount, order: Order): Promise<StripePage | null> {
  const { userId, customerId, checkoutId } = account;
  const { plan = 'month' } = order;
  // In this order: a session that is found closed cannot be paid behind the back of the sync.
  const session = await findSession(billing, checkoutId);
  const options = { also: [beginWait(billing, userId)], mayOwnLifetime: plan === 'lifetime' };
  const subscriptions = (await syncUser(billing, userId, options)) ?? [];
  const isOpen = session?.status === 'open';

  // A first payment that failed inside an open session is best tried again there.
  const standing = subscriptions.filter((found) => !hasEnded(found) && (hasBegun(found) || !isOpen));
  const stalled = standing.filter((found) => isStalled(found, billing.now()));
  // A shorter plan is in nobody's way: `finishMoves` ends it once the longer one is paid.
  const running = standing.find(
    (found) => !stalled.includes(found) && !(hasBegun(found) && isLonger(plan, found.plan)),
  );
  if (running) {
    if (isOpen) await closeSession(billing, session.id);
    if (running.plan === 'lifetime') return { kind: 'checkout', url: returnUrl(billing, account, 'paid') };
    return portalFor(billing, account, running.customerId);
  }
  if (stalled.length > 0) {
    for (const { id } of stalled) await endStalled(billing, userId, id);
    return null;
  }
  if (session?.status === 'complete' && (await isSettling(billing, session, userId, subscriptions))) {
    throw stillSettlingError();
  }
  // Only now is the count final: people could join until that sync stored the end of the last subscription.
  if (order.seats) assertRoomFor(await countMembers(billing, userId), order.seats.quantity);

  const { terms, params } = await offerFor(billing, account, !subscriptions.some(hasBegun), order);
  if (isOpen) {
    const page = pageOf(billing, session, terms);
    if (!page) await closeSession(billing, session.id);
    return page;
  }
  if (!customerId || (await customerState(billing, customerId)) !== 'present') {
    await linkNewCustomer(billing, account);
    return null;
  }

  await voidOldInvoices(billing, subscriptions);
  const created = await createOnce(`checkout:${checkoutId}:${terms}`, (options) =>
    ask(CreatedSessionSchema, billing.stripe.checkout.sessions.create(params, options)),
  );
  const swapped = await swapStripeId(billing, userId, 'checkout_id', {
    previous: checkoutId,
    next: created.id,
  });
  // A replay shows the session as it was made. After a restore, it may be one that has been paid since.
  const isReplay = created.lastResponse.headers['idempotent-replayed'] === 'true';
  if (swapped?.checkoutId === created.id) return isReplay ? null : pageOf(billing, created, terms);
  await closeSession(billing, created.id);
  return null;
}

/**
 * The page on which a user can pay: Checkout, or the portal if their subscription is at least as long.
 * Someone with a lifetime license goes straight to the page that follows a payment.
 * Someone who may be paying in another account is first sent to a page that asks.
 *
 * Nobody is billed twice, because only the address of the session in `checkout_id` is ever given out, and
 * that session is replaced only after Stripe has said that it cannot be paid and has listed what it bought.
 */
export function openCheckout(
  services: Services,
  userId: string,
  options: SaleOptions = {},
): Promise<StripePage> {
  return withBilling(services, async (billing) => {
    priceOf(billing.settings, options.plan ?? 'month');
    const cleared = await askBeforeSale(billing, userId, options);
    if ('url' in cleared) return cleared;
    let { account } = cleared;
    if (account && !isKnownToStripe(account)) account = await linkNewCustomer(billing, account);
    for (let step = 0; step < MOST_STEPS; step++) {
      if (!account) throw sessionEndedError();
      const page = await takeStep(billing, account, options);
      if (page) return page;
      account = await findBillingAccount(services, 'user_id', userId);
    }
    throw stillSettlingError();
  });
}
