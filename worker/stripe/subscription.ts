import { GRACE_MS } from '../../src/protocol/license.ts';
import { isLonger, type Plan } from '../../src/protocol/plans.ts';
import type { StripeConfig } from './config.ts';

/** Where a lifetime license's period ends, so that it sorts and compares as any other. */
export const FOREVER_MS = Date.UTC(9999, 0);

/** What we tell Stripe when we cancel, so that the reason survives a rebuild. The words are stored there, and never change. */
export const END_COMMENTS = {
  refunded: 'The latest payment was refunded in full.',
  disputed: 'The latest payment was disputed.',
  debit_failed: 'The first payment did not arrive.',
  admin: 'Cancelled from the license dashboard.',
  replaced: 'No longer being charged, and ended before a new purchase.',
  moving: 'Replaced by a longer plan. The unused time is still to be refunded.',
  moved: 'Replaced by a longer plan. Any unused time was refunded.',
} as const;
export type EndReason = keyof typeof END_COMMENTS | 'payment_failed';

/** One of our subscriptions or lifetime purchases, as Stripe last described it. */
export interface Subscription {
  id: string;
  customerId: string;
  /** Stripe's, or our `debit_failed`. An unknown one gives no license, and allows no second purchase. */
  status: string;
  plan: Plan;
  /** Our Checkout sold it as a year. D1 does not keep this, but its `is_moving` leads back to Stripe. */
  isSoldAsYear?: boolean;
  priceId: string;
  /** A team's seats. */
  quantity?: number;
  /** At list price, before discounts and tax. */
  monthlyCents: number;
  /** Of a lifetime purchase, which brings nothing a month: after discounts, and before tax. */
  onceCents: number;
  currency: string;
  startedAtMs: number;
  trialEndsAtMs: number | null;
  periodEndsAtMs: number;
  cancelsAtMs: number | null;
  /** The first of the renewals that failed since the last one that was paid or forgiven. */
  overdueSinceMs: number | null;
  /** Set when the renewal whose failure paused it was paid after all, and Stripe has not resumed it. */
  paidUntilMs: number | null;
  endedAtMs: number | null;
  endReason: EndReason | null;
}

export interface PaidLicense {
  subscriptionId: string;
  status: 'active' | 'grace' | 'expired';
  expiresAtMs: number;
  renews: boolean;
  trial: boolean;
  plan: Plan;
}

/** Whether Stripe will never charge for it again. */
export function hasEnded({ status }: Pick<Subscription, 'status'>): boolean {
  return status === 'canceled' || status === 'incomplete_expired';
}

export function hasBegun({ status }: Subscription): boolean {
  return status !== 'incomplete' && status !== 'incomplete_expired';
}

export function hasFailedDebit({ status }: Subscription): boolean {
  return status === 'debit_failed';
}

/** It gives nothing, and Stripe does not end it, so it would stand in the way of a new one. */
export function isStalled(subscription: Subscription, nowMs: number): boolean {
  const { status, paidUntilMs } = subscription;
  return (
    status === 'unpaid' ||
    hasFailedDebit(subscription) ||
    (status === 'paused' && (paidUntilMs ?? 0) <= nowMs)
  );
}

function licenseFrom(subscription: Subscription, nowMs: number): PaidLicense {
  const { id: subscriptionId, status, periodEndsAtMs, overdueSinceMs, paidUntilMs, endedAtMs } = subscription;
  const cancelsAtMs = subscription.cancelsAtMs ?? Number.POSITIVE_INFINITY;
  const ending = { subscriptionId, plan: subscription.plan, renews: false, trial: status === 'trialing' };

  if (status === 'active' && ending.plan === 'lifetime')
    return { ...ending, status, expiresAtMs: FOREVER_MS };
  if (status === 'active' || status === 'trialing') {
    const expiresAtMs = Math.min(periodEndsAtMs, cancelsAtMs);
    if (cancelsAtMs > periodEndsAtMs) return { ...ending, status: 'active', expiresAtMs, renews: true };
    return { ...ending, status: nowMs < expiresAtMs ? 'active' : 'expired', expiresAtMs };
  }
  if (status === 'paused' && paidUntilMs !== null) {
    return { ...ending, status: nowMs < paidUntilMs ? 'active' : 'expired', expiresAtMs: paidUntilMs };
  }
  const graceEndsAtMs = Math.min((overdueSinceMs ?? periodEndsAtMs) + GRACE_MS, cancelsAtMs);
  const hasFailed = status === 'past_due' || (status === 'paused' && overdueSinceMs !== null);
  if (hasFailed && nowMs < graceEndsAtMs) {
    return { ...ending, status: 'grace', expiresAtMs: graceEndsAtMs };
  }
  return { ...ending, status: 'expired', expiresAtMs: endedAtMs ?? Math.min(graceEndsAtMs, nowMs) };
}

const RANKS = { active: 2, grace: 1, expired: 0 };

/** The most that any of a user's subscriptions gives, so that the end of an old one takes nothing away. */
export function bestLicense(subscriptions: Subscription[], nowMs: number): PaidLicense | undefined {
  return subscriptions
    .filter(hasBegun)
    .map((subscription) => licenseFrom(subscription, nowMs))
    .sort((a, b) => RANKS[b.status] - RANKS[a.status] || b.expiresAtMs - a.expiresAtMs)[0];
}

/** The subscriptions that a longer plan has replaced, and that are not yet both cancelled and refunded. */
export function unfinishedMoves(
  held: Subscription[],
  settings: StripeConfig | null,
): { old: Subscription; sinceMs: number }[] {
  // Where no year is on sale, a yearly subscription that was made by hand ends nothing. A row from D1 lacks
  // the mark, so there a move that has begun stands for it.
  const isOurYear = (next: Subscription, old: Subscription): boolean =>
    settings?.prices.year !== undefined || (next.isSoldAsYear ?? old.endReason === 'moving');
  const replaces = (next: Subscription, old: Subscription): boolean =>
    isLonger(next.plan, old.plan) &&
    (next.status === 'active' || next.status === 'past_due' || next.paidUntilMs !== null) &&
    (next.plan === 'lifetime' || (isOurYear(next, old) && next.startedAtMs >= old.startedAtMs));
  return held.flatMap((old) => {
    const starts = held.filter((next) => replaces(next, old)).map(({ startedAtMs }) => startedAtMs);
    const isUnfinished = hasEnded(old) ? old.endReason === 'moving' : starts.length > 0;
    return isUnfinished ? { old, sinceMs: Math.min(...starts, old.endedAtMs ?? FOREVER_MS) } : [];
  });
}
