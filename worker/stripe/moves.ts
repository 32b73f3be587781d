// A subscriber moves to a longer plan by buying it. Only once that is paid does the old subscription end, so a
// Checkout that is left changes nothing. Each step shows at Stripe, so any later call can finish the job.
import type { Services } from '../core/services.ts';
import { cancelSubscription, voidInvoices } from './cancel.ts';
import { ask, type Billing, CreatedSchema, createOnce, StripeFailure, withBilling } from './client.ts';
import { type Invoice, listInvoices, paymentIntentsOf } from './invoices.ts';
import { listPaymentsOf, reversalOf } from './payments.ts';
import { END_COMMENTS, hasEnded, type Subscription, unfinishedMoves } from './subscription.ts';
import { syncUser } from './sync.ts';

/** The part of an invoice's period that lies after a moment, from 0 to 1. */
function shareAfter({ lines }: Invoice, sinceMs: number): number {
  const shares = (lines?.data ?? []).map(({ period: { start, end } }) =>
    end > sinceMs ? Math.min(1, (end - sinceMs) / (end - start)) : 0,
  );
  return Math.max(0, ...shares);
}

/** It tops up what has been refunded already, so a second call refunds nothing more. */
async function refundShare(billing: Billing, intent: string, share: number): Promise<void> {
  for (const payment of await listPaymentsOf(billing, intent)) {
    const amount = Math.floor(payment.amount * share) - payment.amount_refunded;
    if (payment.status !== 'succeeded' || reversalOf(payment) || amount <= 0) continue;
    await createOnce(`move:${payment.id}:${payment.amount_refunded}`, (options) =>
      ask(CreatedSchema, billing.stripe.refunds.create({ charge: payment.id, amount }, options)),
    );
  }
}

/** What was paid for time that the new plan covers goes back, and with it any renewal that came in between. */
async function finishMove(billing: Billing, old: Subscription, sinceMs: number): Promise<void> {
  if (!hasEnded(old)) await cancelSubscription(billing, old.id, 'moving');
  await voidInvoices(billing, old.id);
  for await (const invoice of listInvoices(billing, old.id)) {
    const share = shareAfter(invoice, sinceMs);
    if (share === 0 || invoice.amount_paid === 0) continue;
    for (const intent of await paymentIntentsOf(billing, invoice.id, 'paid')) {
      if (intent) await refundShare(billing, intent, share);
    }
  }
  const cancellation_details = { comment: END_COMMENTS.moved };
  await ask(CreatedSchema, billing.stripe.subscriptions.update(old.id, { cancellation_details }));
}

/** Takes and gives all that the user holds. It costs nothing where no move is under way. */
export async function finishMoves(
  services: Services,
  userId: string,
  held: Subscription[],
): Promise<Subscription[]> {
  const moves = unfinishedMoves(held, services.config.stripe);
  if (moves.length === 0) return held;
  await withBilling(services, async (billing) => {
    for (const { old, sinceMs } of moves) await finishMove(billing, old, sinceMs);
  });
  return (await syncUser(services, userId)) ?? [];
}

/** For callers that can go on without. The sweep comes back to a move that is left unfinished. */
export async function tryToFinishMoves(
  services: Services,
  userId: string,
  held?: Subscription[],
): Promise<void> {
  try {
    await finishMoves(services, userId, held ?? (await syncUser(services, userId)) ?? []);
  } catch (error) {
    if (!(error instanceof StripeFailure)) throw error;
  }
}
