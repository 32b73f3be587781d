// What each user is owed, from Stripe's books alone. It shares no code with the Worker, and goes by other
// facts: the Checkout Sessions that were paid, and their invoices.
import { expect } from 'vitest';
import type { StripeSandboxState } from '../../../../sandbox/stripe/index.ts';

const GRACE_SECONDS = 7 * 86_400;

/** Oldest first. */
export function purchasesOf(books: StripeSandboxState, userId: string) {
  const bought = books.checkoutSessions.filter((session) => session.client_reference_id === userId);
  return books.subscriptions.filter(({ id }) => bought.some((session) => session.subscription === id));
}

export function runningPurchases(books: StripeSandboxState, userId: string) {
  return purchasesOf(books, userId).filter(({ ended_at }) => ended_at === null);
}

function completedBy(books: StripeSandboxState, userId: string) {
  return books.checkoutSessions.filter(
    ({ client_reference_id, status }) => client_reference_id === userId && status === 'complete',
  );
}

/** What became of the bank debit with which a Checkout was completed, until a renewal follows it. */
function unpaidDebitOf(books: StripeSandboxState, { payment_status, payment_intent, subscription }) {
  if (payment_status !== 'unpaid') return undefined;
  if (!subscription) {
    return books.paymentIntents.find(({ id }) => id === payment_intent).status === 'processing'
      ? 'under way'
      : 'failed';
  }
  const [first, ...later] = invoicesFor(books, subscription);
  if (later.length > 0) return undefined;
  return first.status === 'void' ? 'failed' : 'under way';
}

export function debitsUnderWay(books: StripeSandboxState, userId: string) {
  return completedBy(books, userId).filter((session) => unpaidDebitOf(books, session) === 'under way');
}

/** Each Checkout that was completed, oldest first. Its `rank` is 0 for a month, 1 for a year and 2 for a lifetime. */
export function salesTo(books: StripeSandboxState, userId: string) {
  return completedBy(books, userId).map((session) => {
    const debit = unpaidDebitOf(books, session);
    const subscription = books.subscriptions.find(({ id }) => id === session.subscription);
    if (subscription) {
      const rank = Number(subscription.items.data[0].price.recurring.interval === 'year');
      const { id, start_date: at, ended_at } = subscription;
      return { id, subscription, rank, at, debit, stands: ended_at === null };
    }
    // A code for the whole price leaves none.
    const charge = books.charges.find(
      ({ payment_intent, paid }) => paid && payment_intent === session.payment_intent,
    );
    const stands = debit !== 'failed' && !hasGoneBack(books, charge);
    return { id: session.id, rank: 2, at: (charge ?? session).created, debit, charge, stands };
  });
}

export function lifetimeOf(books: StripeSandboxState, userId: string) {
  return salesTo(books, userId).find(({ rank, stands, debit }) => rank === 2 && stands && !debit);
}

export function invoicesFor(books: StripeSandboxState, subscriptionId: string) {
  return books.invoices.filter(
    ({ parent, status }) => parent.subscription_details.subscription === subscriptionId && status !== 'draft',
  );
}

const isPayable = ({ status }) => status === 'open' || status === 'uncollectible';
const isForgiven = ({ status_details }) => status_details?.uncollectible.reason === 'user_forgiven';

/** `until` is given while the user is Pro, and is null for life. */
export function licenseOwed(books: StripeSandboxState, userId: string, nowMs: number) {
  const hasBegun = ({ debit, subscription }) => !debit || (subscription && debit === 'failed');
  if (!salesTo(books, userId).some(hasBegun)) return { status: 'free' };
  if (lifetimeOf(books, userId)) return { status: 'active', until: null };
  const owed = runningPurchases(books, userId).map((subscription) => owedFor(books, subscription, nowMs));
  const longest = (status) =>
    owed.filter((each) => each.status === status).sort((a, b) => b.until - a.until)[0];
  return longest('active') ?? longest('grace') ?? { status: 'expired' };
}

function owedFor(books: StripeSandboxState, subscription, nowMs: number) {
  if (subscription.status === 'unpaid') return { status: 'expired' };
  const invoices = invoicesFor(books, subscription.id);
  const last = invoices.at(-1);
  const isMoneyMissing = last.status === 'void' || (invoices.length === 1 && last.status === 'open');
  if (subscription.managed_payments.enabled && isMoneyMissing) return { status: 'expired' };
  // A renewal that is paid, forgiven or voided makes good any debt from before it.
  const lastSettled = invoices.findLastIndex(
    (each) => ['paid', 'void'].includes(each.status) || isForgiven(each),
  );
  const oldestDebt = invoices[lastSettled + 1];
  if (oldestDebt) {
    const graceEnd = oldestDebt.status_transitions.finalized_at + GRACE_SECONDS;
    const until = Math.min(graceEnd, subscription.cancel_at ?? Infinity) * 1000;
    return nowMs < until ? { status: 'grace', until } : { status: 'expired' };
  }
  const pause = subscription.status_details?.paused.subscription.type;
  // A pause can leave the latest period a draft, which nobody pays.
  const until =
    (pause ? last.lines.data[0].period.end : subscription.items.data[0].current_period_end) * 1000;
  const isOver = pause && (pause === 'pause_requested' || last.status === 'void' || until <= nowMs);
  return isOver ? { status: 'expired' } : { status: 'active', until };
}

/** The charges that paid for a subscription, oldest first. */
export function chargesFor(books: StripeSandboxState, subscriptionId: string) {
  return invoicesFor(books, subscriptionId).flatMap((invoice) => chargeOf(books, invoice) ?? []);
}

function chargeOf(books: StripeSandboxState, { id }) {
  const intent = books.invoicePayments.find(({ invoice }) => invoice === id)?.payment.payment_intent;
  return books.charges.find(({ payment_intent, paid }) => paid && payment_intent === intent);
}

export function hasGoneBack(books: StripeSandboxState, charge) {
  const isLost = ({ charge: id, status }) => id === charge.id && status === 'needs_response';
  return charge !== undefined && (charge.amount_refunded === charge.amount || books.disputes.some(isLost));
}

export function assertNoneRunsOnReturnedMoney(books: StripeSandboxState, userId: string) {
  for (const { id } of runningPurchases(books, userId)) {
    if (hasGoneBack(books, chargesFor(books, id).at(-1)))
      expect.fail(`${userId} has the money back, and is still billed`);
  }
}

export function assertNoneRunsOnFailedDebit(books: StripeSandboxState, userId: string) {
  const isBilled = ({ subscription }) => subscription?.status === 'active';
  if (salesTo(books, userId).some((sale) => sale.debit === 'failed' && isBilled(sale)))
    expect.fail(`${userId} will be billed for a purchase that failed`);
}

/** A reply of `GET /api/license`, in the terms of `licenseOwed`. */
export function licenseGiven({ status, expiresAt, lease }) {
  const isPro = status === 'active' || status === 'grace';
  expect(lease !== null, `a lease with the status ${status}`).toBe(isPro);
  return isPro ? { status, until: expiresAt } : { status };
}

/** For one that ended while its user was owed `active`. Voiding a debt makes a subscription active with nothing paid. */
export function assertNotReplacedWhilePaid(books: StripeSandboxState, { id, cancellation_details }) {
  const isReplaced = /new purchase/.test(cancellation_details?.comment ?? '');
  if (isReplaced && !invoicesFor(books, id).some(({ status }) => status === 'void')) {
    expect.fail('A subscription was ended for a new one, though it was paid');
  }
}

export function assertBilledFairly(books: StripeSandboxState, userId: string) {
  const sales = salesTo(books, userId);
  // Only a longer plan may be bought beside one that stands.
  const ranks = sales.filter(({ stands }) => stands).map(({ rank }) => rank);
  if (ranks.some((rank, index) => rank <= ranks[index - 1])) expect.fail(`${userId} is billed twice`);
  for (const { id, cancellation_details } of purchasesOf(books, userId)) {
    const isForMoneyBack = /latest payment/.test(cancellation_details?.comment ?? '');
    if (isForMoneyBack && !chargesFor(books, id).some((charge) => hasGoneBack(books, charge))) {
      expect.fail(`${userId} lost a subscription whose payments all stand`);
    }
  }
  for (const [index, { id, rank }] of sales.slice(0, -1).entries()) {
    const mayHaveMoved = sales.slice(index + 1).some((later) => later.rank > rank);
    if (!mayHaveMoved && invoicesFor(books, id).some(isPayable)) {
      expect.fail(`${userId} has bought anew, and can still pay for the old subscription`);
    }
  }
  const trials = purchasesOf(books, userId).filter(({ trial_end }) => trial_end !== null);
  if (trials.length > 1) expect.fail(`${userId} had a second free trial`);
}

/** Once all has settled, a shorter plan has ended, and nothing is kept or owed for its time under the longer one. */
export function assertMovesFinished(books: StripeSandboxState, userId: string) {
  const sales = salesTo(books, userId);
  for (const [index, { id, rank, subscription }] of sales.entries()) {
    const isPaying = (sale) =>
      sale.stands && ['active', 'past_due'].includes(sale.subscription?.status ?? 'active');
    const next = sales.slice(index + 1).find((sale) => sale.rank > rank && isPaying(sale));
    if (next && subscription.ended_at === null) expect.fail(`${userId} is billed for both plans`);
    if (!/longer plan/.test(subscription?.cancellation_details?.comment ?? '')) continue;
    const since = Math.min(next?.at ?? Infinity, subscription.ended_at);
    for (const invoice of invoicesFor(books, id)) {
      if (isPayable(invoice)) expect.fail(`${userId} has moved, and can still pay for the old plan`);
      const charge = chargeOf(books, invoice);
      if (!charge || hasGoneBack(books, charge)) continue;
      const { start, end } = invoice.lines.data[0].period;
      const used = Math.max(0, (since - start) / (end - start));
      expect(charge.amount - charge.amount_refunded, 'kept of the old plan').toBeLessThanOrEqual(
        charge.amount * used + 1,
      );
    }
  }
}
