import * as v from 'valibot';
import { MINUTE_MS } from '../../src/protocol/time.ts';
import type { Services } from '../core/services.ts';
import { cancelSubscription } from './cancel.ts';
import { ask, type Billing, TimeSchema, withBilling } from './client.ts';
import { listInvoices, paymentIntentsOf } from './invoices.ts';
import { listPayments, type Reversal, reversalOf } from './payments.ts';
import { hasEnded, hasFailedDebit, type Subscription } from './subscription.ts';
import { syncUser } from './sync.ts';

const RefundsSchema = v.object({ data: v.array(v.object({ created: TimeSchema })) });
const CLOCK_SLACK_MS = MINUTE_MS;

/** Under release 0.1.0 a refund ended nothing, so one from before the upgrade may have been meant as a gift. */
async function wasRefundedBeforeUpgrade({ db, stripe }: Billing, charge: string): Promise<boolean> {
  const [newest] = (await ask(RefundsSchema, stripe.refunds.list({ charge, limit: 1 }))).data;
  const upgradedAtMs = await db
    .prepare("SELECT unixepoch(applied_at) * 1000 AS ms FROM d1_migrations WHERE name = '0009_billing.sql'")
    .first<number>('ms');
  return newest !== undefined && newest.created < (upgradedAtMs ?? 0) - CLOCK_SLACK_MS;
}

/** Whether all of the subscription's latest payment has gone back. It is one read while none ever has. */
export async function findReversal(
  billing: Billing,
  subscription: Subscription,
): Promise<Reversal | undefined> {
  // A lifetime purchase has nothing to cancel, and each sync sees what became of its money.
  if (hasEnded(subscription) || subscription.plan === 'lifetime') return undefined;
  const reversed = (await listPayments(billing, subscription.customerId)).filter(reversalOf);
  if (reversed.length === 0) return undefined;
  for await (const { id, amount_paid, billing_reason } of listInvoices(billing, subscription.id)) {
    const isForAddedSeats = (subscription.quantity ?? 1) > 1 && billing_reason === 'subscription_update';
    if (amount_paid === 0) continue;
    const intents = await paymentIntentsOf(billing, id, 'paid');
    const payments = intents.map((intent) =>
      reversed.find(({ payment_intent }) => payment_intent === intent),
    );
    const [latest] = payments;
    const reversal = latest && payments.every(Boolean) ? reversalOf(latest) : undefined;
    // A refund of added seats does not end the team, and their payment does not hide a refund of the period.
    if (isForAddedSeats && reversal !== 'disputed') continue;
    const isOld = latest && reversal === 'refunded' && (await wasRefundedBeforeUpgrade(billing, latest.id));
    return isOld ? undefined : reversal;
  }
  return undefined;
}

/** Stripe goes on charging after a refund, a dispute or a failed first debit, so this cancels. It gives what is held then. */
export function cancelReversed(
  services: Services,
  userId: string,
  subscriptions: Subscription[],
): Promise<Subscription[]> {
  return withBilling(services, async (billing) => {
    let hasChanged = false;
    for (const subscription of subscriptions) {
      const reason = hasFailedDebit(subscription)
        ? 'debit_failed'
        : await findReversal(billing, subscription);
      if (!reason) continue;
      await cancelSubscription(billing, subscription.id, reason);
      hasChanged = true;
    }
    return hasChanged ? ((await syncUser(services, userId)) ?? []) : subscriptions;
  });
}
