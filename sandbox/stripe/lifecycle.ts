import { collect, endSubscription, settlePendingUpdate } from './collection.ts';
import { emit } from './events.ts';
import { draftInvoice, invoicesOf, stopCollecting } from './invoices.ts';
import { find, Refusal } from './params.ts';
import { discounted, payOnce } from './purchases.ts';
import {
  type Account,
  type CheckoutSession,
  type Customer,
  DAY_SECONDS,
  type Invoice,
  newObject,
  type Order,
  type Price,
  type Subscription,
} from './state.ts';

export function createCustomer(
  account: Account,
  details: Pick<Customer, 'email' | 'name' | 'metadata'>,
): Customer {
  const customer = { ...newObject(account, 'cus', 'customer'), ...details };
  account.state.customers.push(customer);
  return customer;
}

function periodEnd(start: number, price: Price): number {
  const end = new Date(start * 1000);
  const day = end.getUTCDate();
  end.setUTCMonth(end.getUTCMonth() + (price.recurring?.interval === 'year' ? 12 : 1));
  // A month after January 31 is the last day of February.
  if (end.getUTCDate() !== day) end.setUTCDate(0);
  return end.getTime() / 1000;
}

export function hasEnded(subscription: Subscription): boolean {
  return subscription.status === 'canceled' || subscription.status === 'incomplete_expired';
}

/** For a customer whose card was accepted. Like Stripe, it never asks whether they already have a subscription. */
export function startSubscription(account: Account, customerId: string, order: Order): Subscription {
  const price = find(account.state.prices, 'price', order.priceId, 'price');
  const base = newObject(account, 'sub', 'subscription');
  const trialEnd = order.trialDays ? base.created + order.trialDays * DAY_SECONDS : null;
  const item = {
    ...newObject(account, 'si', 'subscription_item'),
    metadata: {},
    subscription: base.id,
    price: structuredClone(price),
    quantity: order.quantity,
    current_period_start: base.created,
    current_period_end: trialEnd ?? periodEnd(base.created, price),
  };
  const subscription: Subscription = {
    ...base,
    metadata: { ...order.metadata },
    customer: customerId,
    status: trialEnd ? 'trialing' : 'active',
    currency: price.currency,
    start_date: base.created,
    trial_start: trialEnd && base.created,
    trial_end: trialEnd,
    cancel_at: null,
    cancel_at_period_end: false,
    canceled_at: null,
    cancellation_details: null,
    ended_at: null,
    latest_invoice: null,
    managed_payments: { enabled: order.isManaged ?? false },
    default_payment_method: order.skipsCard && trialEnd ? null : 'pm_sandbox',
    trial_settings: {
      end_behavior: {
        billing_cycle_anchor: null,
        missing_payment_method: order.endsWithoutCard ? 'cancel' : 'create_invoice',
      },
    },
    items: { object: 'list', url: '/v1/subscription_items', has_more: false, data: [item] },
  };
  account.state.subscriptions.push(subscription);
  if (!trialEnd) account.state.cardsByCustomer[customerId] = 'works';
  const invoice = draftInvoice(account, subscription, base.created);
  emit(account, 'customer.subscription.created', subscription);
  invoice.amount_due = discounted(invoice.amount_due, order);
  if (order.isDebit && invoice.amount_due > 0) {
    stopCollecting(invoice);
    invoice.status = 'open';
    invoice.status_transitions.finalized_at = base.created;
  } else collect(account, subscription, invoice, base.created);
  return subscription;
}

/** Ends the present period: the subscription stops if it was cancelled, and else gets a draft invoice. */
function closePeriod(account: Account, subscription: Subscription): void {
  settlePendingUpdate(account, subscription, true);
  const [item] = subscription.items.data;
  const at = Math.min(item.current_period_end, account.nowSeconds());
  const lacksCard =
    subscription.status === 'trialing' &&
    subscription.trial_settings?.end_behavior.missing_payment_method === 'cancel' &&
    !subscription.default_payment_method &&
    !account.state.cardsByCustomer[subscription.customer];
  if (subscription.cancel_at !== null || lacksCard) {
    endSubscription(account, subscription, at);
    return;
  }
  item.current_period_start = item.current_period_end;
  item.current_period_end = periodEnd(item.current_period_start, item.price);
  if (subscription.status === 'trialing') subscription.status = 'active';
  const invoice = draftInvoice(account, subscription, at);
  if (subscription.status === 'unpaid') stopCollecting(invoice);
  emit(account, 'customer.subscription.updated', subscription);
}

/** Ends the present period and charges the card at once, with no hour as a draft. */
export function renewNow(account: Account, subscription: Subscription): void {
  if (subscription.status === 'paused') throw new Error('A paused subscription does not renew.');
  closePeriod(account, subscription);
  for (const invoice of invoicesOf(account, subscription)) {
    if (invoice.automatically_finalizes_at) collect(account, subscription, invoice, account.nowSeconds());
  }
}

/** Takes the subscription's earliest step that is due, and says whether there was one. */
function takeDueStep(account: Account, subscription: Subscription): boolean {
  if (hasEnded(subscription)) return false;
  const isStill = subscription.status === 'paused' && subscription.cancel_at === null;
  let at = isStill ? Number.POSITIVE_INFINITY : subscription.items.data[0].current_period_end;
  let due: Invoice | undefined;
  for (const invoice of invoicesOf(account, subscription)) {
    const attemptAt = invoice.next_payment_attempt;
    if (attemptAt !== null && attemptAt < at && (invoice.status === 'draft' || invoice.status === 'open')) {
      [at, due] = [attemptAt, invoice];
    }
  }
  if (at > account.nowSeconds()) return false;
  if (due) collect(account, subscription, due, at);
  else closePeriod(account, subscription);
  return true;
}

/** The portal sets only `cancel_at`; the API's `cancel_at_period_end` sets both. */
export function scheduleCancellation(account: Account, subscription: Subscription, cancels: boolean): void {
  subscription.cancel_at = cancels ? subscription.items.data[0].current_period_end : null;
  subscription.canceled_at = cancels ? account.nowSeconds() : null;
  if (!cancels) subscription.cancel_at_period_end = false;
}

export function expireSession(account: Account, session: CheckoutSession): void {
  if (session.status !== 'open') {
    throw new Refusal(400, `Only an open Checkout Session can be expired. This one is ${session.status}.`);
  }
  session.status = 'expired';
  emit(account, 'checkout.session.expired', session);
}

export function completeSession(
  account: Account,
  session: CheckoutSession,
  order: Order,
  email: string,
): void {
  const customer = session.customer
    ? find(account.state.customers, 'customer', session.customer)
    : createCustomer(account, { email, name: null, metadata: {} });
  customer.email ??= email;
  if (!(order.skipsCard && order.trialDays)) account.state.cardsByCustomer[customer.id] = 'works';
  session.customer = customer.id;
  session.status = 'complete';
  if (session.mode === 'payment') payOnce(account, session, customer.id, order);
  else {
    session.subscription = startSubscription(account, customer.id, order).id;
    const isFree = order.trialDays > 0 || order.percentOff === 100;
    session.payment_status = isFree ? 'no_payment_required' : order.isDebit ? 'unpaid' : 'paid';
  }
  emit(account, 'checkout.session.completed', session);
}

/** Does what Stripe would have done by now, and says whether there was anything. */
export function catchUp(account: Account): boolean {
  const { state } = account;
  const now = account.nowSeconds();
  const queued = state.undeliveredEvents.length;
  for (const session of state.checkoutSessions) {
    if (session.status === 'open' && session.expires_at <= now) expireSession(account, session);
  }
  for (const subscription of state.subscriptions) {
    if ((subscription.pending_update?.expires_at ?? Infinity) <= now)
      settlePendingUpdate(account, subscription, true);
    while (takeDueStep(account, subscription));
  }
  return state.undeliveredEvents.length > queued;
}
