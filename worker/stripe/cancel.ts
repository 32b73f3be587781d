import * as v from 'valibot';
import {
  ask,
  type Billing,
  CreatedSchema,
  isMissing,
  refusalOf,
  reportRefusal,
  StripeFailure,
} from './client.ts';
import { type Invoice, isPayable, listInvoices } from './invoices.ts';
import { END_COMMENTS, hasEnded, isStalled, type Subscription } from './subscription.ts';
import { syncUser } from './sync.ts';

const StatusSchema = v.object({ status: v.string() });

/** At once, and with no refund. One that has ended meanwhile is left as it is. */
export async function cancelSubscription(
  billing: Billing,
  id: string,
  reason: keyof typeof END_COMMENTS,
): Promise<void> {
  const { subscriptions } = billing.stripe;
  try {
    const cancellation_details = { comment: END_COMMENTS[reason] };
    await ask(StatusSchema, subscriptions.cancel(id, { cancellation_details }));
  } catch (error) {
    if (!refusalOf(error) || !hasEnded(await ask(StatusSchema, subscriptions.retrieve(id)))) throw error;
  }
  // These two see to their own invoices.
  if (reason === 'replaced' || reason === 'moving') return;
  // Only now, as voiding makes a subscription active. After a failure, the cancellation's event tries again.
  await tryToVoidInvoices(billing, id);
}

/** For a subscription whose end must stand whatever Stripe says to this. */
export function tryToVoidInvoices(billing: Billing, subscriptionId: string): Promise<void> {
  return voidInvoices(billing, subscriptionId).catch((error: unknown) => {
    if (!(error instanceof StripeFailure)) throw error;
  });
}

async function payableInvoices(billing: Billing, subscriptionId: string): Promise<Invoice[]> {
  return (await Array.fromAsync(listInvoices(billing, subscriptionId))).filter(isPayable);
}

/** False if it was paid meanwhile. */
export async function voidInvoice({ stripe }: Billing, { id }: Invoice): Promise<boolean> {
  try {
    await ask(CreatedSchema, stripe.invoices.voidInvoice(id));
    return true;
  } catch (error) {
    const { status } = await ask(StatusSchema, stripe.invoices.retrieve(id));
    if (status !== 'paid' && status !== 'void') throw error;
    return status === 'void';
  }
}

/** Stripe's reminders link to the invoices of a subscription that has ended, and paying one would buy nothing. */
export async function voidInvoices(billing: Billing, subscriptionId: string): Promise<void> {
  try {
    for (const invoice of await payableInvoices(billing, subscriptionId)) await voidInvoice(billing, invoice);
  } catch (error) {
    // D1 keeps subscriptions that Stripe no longer knows, as after a change from test to live keys.
    if (isMissing(error)) return;
    // A restricted key from release 0.1.0 may not void, which is no reason to turn a buyer away.
    if (refusalOf(error)?.statusCode !== 403) throw error;
    await reportRefusal(billing, error);
  }
}

/** Of all that have ended, as a month can outlast the year that was to replace it. */
export async function voidOldInvoices(billing: Billing, subscriptions: Subscription[]): Promise<void> {
  for (const found of subscriptions) {
    if (hasEnded(found) && found.plan !== 'lifetime') await voidInvoices(billing, found.id);
  }
}

/**
 * Ends a subscription that Stripe has stopped charging, unless its owner pays for it meanwhile. In this order: a
 * payment before the list shows in the sync, and one after it makes Stripe refuse to void the invoice.
 * Drafts stay, as Stripe neither voids nor deletes them, and charges none once the subscription has ended.
 */
export async function endStalled(billing: Billing, userId: string, id: string): Promise<void> {
  const invoices = await payableInvoices(billing, id);
  const subscription = (await syncUser(billing, userId))?.find((found) => found.id === id);
  if (!subscription || !isStalled(subscription, billing.now())) return;
  for (const invoice of invoices) if (!(await voidInvoice(billing, invoice))) return;
  await cancelSubscription(billing, id, 'replaced');
}
