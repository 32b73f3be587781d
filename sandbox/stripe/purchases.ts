// What Checkout sells in one payment, and payments by bank debit.
import { emit } from './events.ts';
import { invoicesOf, tryToPay, voidInvoice } from './invoices.ts';
import { find } from './params.ts';
import { chargeIntent } from './payments.ts';
import { type Account, type CheckoutSession, newObject, type Order, type PaymentIntent } from './state.ts';

export function discounted(cents: number, { percentOff = 0 }: Order): number {
  return Math.round((cents * (100 - percentOff)) / 100);
}

/** An order that costs nothing gets no payment intent. */
export function payOnce(account: Account, session: CheckoutSession, customer: string, order: Order): void {
  const { unit_amount, currency } = find(account.state.prices, 'price', order.priceId);
  const subtotal = (unit_amount ?? 0) * order.quantity;
  const amount = discounted(subtotal, order);
  session.total_details = { amount_discount: subtotal - amount };
  session.payment_status = amount === 0 ? 'no_payment_required' : order.isDebit ? 'unpaid' : 'paid';
  if (amount === 0) return;
  const intent: PaymentIntent = {
    ...newObject(account, 'pi', 'payment_intent'),
    ...{ metadata: order.metadata, amount, currency, customer },
    status: 'processing',
    latest_charge: null,
  };
  account.state.paymentIntents.push(intent);
  session.payment_intent = intent.id;
  if (!order.isDebit) chargeIntent(account, intent, 'works', account.nowSeconds());
}

/** When a subscription's debit fails, Stripe voids the invoice and leaves the subscription `active`. */
export function settleDebit(account: Account, session: CheckoutSession, succeeds: boolean): void {
  const { state } = account;
  if (session.status !== 'complete' || session.payment_status !== 'unpaid')
    throw new Error('No debit is under way.');
  if (session.payment_intent) {
    const intent = find(state.paymentIntents, 'payment_intent', session.payment_intent);
    chargeIntent(account, intent, succeeds ? 'works' : 'declines', account.nowSeconds());
  } else {
    const [invoice] = invoicesOf(
      account,
      find(state.subscriptions, 'subscription', session.subscription ?? ''),
    );
    if (invoice && succeeds) tryToPay(account, invoice, 'works', account.nowSeconds());
    else if (invoice) voidInvoice(account, invoice);
  }
  if (succeeds) session.payment_status = 'paid';
  emit(account, `checkout.session.async_payment_${succeeds ? 'succeeded' : 'failed'}`, session);
}
