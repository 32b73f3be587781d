// Changing a subscription's quantity: prorations, their preview, and updates that wait for their payment.
import { Hono } from 'hono';
import * as v from 'valibot';
import { cardOf, collect } from './collection.ts';
import { emit } from './events.ts';
import { draftInvoice, invoicesOf, stopCollecting, tryToPay } from './invoices.ts';
import * as p from './params.ts';
import { type Account, DAY_SECONDS, type Subscription } from './state.ts';

const PENDING_SECONDS = 23 * 3600;
const MOST_INVOICES_A_DAY = 20;

const prorationEntries = {
  items: v.optional(v.strictObject({ 0: v.strictObject({ id: p.text, quantity: p.integer(0, 999_999) }) })),
  // Stripe's default, `create_prorations`, is not played.
  proration_behavior: v.optional(v.picklist(['always_invoice', 'none'])),
  proration_date: v.optional(p.integer(0, Number.MAX_SAFE_INTEGER)),
};
export const quantityEntries = {
  ...prorationEntries,
  payment_behavior: v.optional(v.picklist(['allow_incomplete', 'pending_if_incomplete'])),
};
type Change = v.InferOutput<v.ObjectSchema<typeof quantityEntries, undefined>>;

function prorate(
  account: Account,
  subscription: Subscription,
  change: Change,
): { quantity: number; cents: number } {
  if (subscription.ended_at !== null) throw new p.Refusal(400, 'A canceled subscription cannot be updated.');
  if (!change.items || !change.proration_behavior) {
    throw new p.Refusal(400, 'The sandbox needs items and a proration_behavior to change a quantity.');
  }
  const { id, quantity } = change.items[0];
  const item = p.find(subscription.items.data, 'subscription item', id, 'items[0][id]');
  const { current_period_start: start, current_period_end: end } = item;
  // `controls.renew` can begin a period before its time, and its invoice says when.
  const renewal = invoicesOf(account, subscription).findLast(
    (each) => each.billing_reason === 'subscription_cycle',
  );
  const at = change.proration_date ?? account.nowSeconds();
  if (at > end || at < Math.min(start, renewal?.created ?? start)) {
    throw new p.Refusal(400, 'The proration date must be within the current period.', {
      param: 'proration_date',
    });
  }
  const share = change.proration_behavior === 'none' ? 0 : Math.min(1, (end - at) / (end - start));
  const worth = (count: number): number => Math.round((item.price.unit_amount ?? 0) * count * share);
  return { quantity, cents: worth(quantity) - worth(item.quantity ?? 1) };
}

export function changeQuantity(account: Account, subscription: Subscription, change: Change): void {
  const { quantity, cents } = prorate(account, subscription, change);
  const [item] = subscription.items.data;
  const now = account.nowSeconds();
  if (cents !== 0) {
    const today = invoicesOf(account, subscription).filter(({ created }) => created > now - DAY_SECONDS);
    if (today.length >= MOST_INVOICES_A_DAY) throw new p.Refusal(400, 'Too many invoices for one day.');
    const invoice = draftInvoice(account, subscription, now);
    Object.assign(invoice, { billing_reason: 'subscription_update', amount_due: cents });
    if (change.payment_behavior !== 'pending_if_incomplete') collect(account, subscription, invoice, now);
    else if (!tryToPay(account, invoice, cardOf(account, subscription.customer), now)) {
      stopCollecting(invoice);
      const expires_at = Math.min(now + PENDING_SECONDS, item.current_period_end);
      subscription.pending_update = { expires_at, subscription_items: [{ ...item, quantity }] };
      emit(account, 'invoice.payment_failed', invoice);
      return;
    }
  }
  item.quantity = quantity;
}

export function previewApi(account: Account): Hono {
  return new Hono().post('/invoices/create_preview', async (c) => {
    const params = await p.readParams(c, {
      subscription: p.text,
      subscription_details: v.strictObject(prorationEntries),
    });
    const subscription = p.find(
      account.state.subscriptions,
      'subscription',
      params.subscription,
      'subscription',
    );
    const total = prorate(account, subscription, params.subscription_details).cents;
    const { balance = 0 } = p.find(account.state.customers, 'customer', subscription.customer);
    const amount_due = Math.max(0, total + balance);
    return c.json({ object: 'invoice', status: 'draft', currency: subscription.currency, total, amount_due });
  });
}
