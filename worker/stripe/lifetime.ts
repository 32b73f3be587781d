// A lifetime license is a Checkout Session that was paid once. It is read as a subscription that never renews,
// so that syncing, reconciling and claiming treat the two alike.
import * as v from 'valibot';
import {
  ask,
  type Billing,
  CreatedSchema,
  isMissing,
  listAll,
  PLAN_METADATA_KEY,
  StripeFailure,
  TimeSchema,
  USER_METADATA_KEY,
  WrongAccountError,
} from './client.ts';
import { listPaymentsOf, reversalOf } from './payments.ts';
import { PriceSchema, type StripeSubscription, SubscriptionSchema } from './read-subscriptions.ts';
import { FOREVER_MS, hasEnded, type Subscription } from './subscription.ts';

/** When its holder deleted their account. */
const GIVEN_UP_KEY = 'specflow_given_up_at_ms';

export const PurchaseSchema = v.object({
  id: v.string(),
  created: TimeSchema,
  customer: v.nullable(v.string()),
  metadata: v.nullish(v.record(v.string(), v.string()), {}),
  payment_status: v.string(),
  payment_intent: v.nullish(v.string()),
  total_details: v.nullish(v.object({ amount_discount: v.number() })),
  /** A session that only saves a card has none. */
  line_items: v.nullish(v.object({ data: v.array(v.object({ price: v.nullable(PriceSchema) })) }), {
    data: [],
  }),
});
export type Purchase = v.InferOutput<typeof PurchaseSchema>;

export const COMPLETED = { status: 'complete' as const, expand: ['data.line_items'] };

export function isLifetime({ metadata }: Purchase): boolean {
  return metadata[PLAN_METADATA_KEY] === 'lifetime';
}

export function isLifetimeId(id: string): boolean {
  return id.startsWith('cs_');
}

function retrievePurchase({ stripe }: Billing, id: string): Promise<Purchase> {
  return ask(PurchaseSchema, stripe.checkout.sessions.retrieve(id, { expand: ['line_items'] }));
}

export async function listPurchases({ stripe }: Billing, customer: string): Promise<Purchase[]> {
  const sessions = listAll(PurchaseSchema, (page) =>
    stripe.checkout.sessions.list({ customer, ...COMPLETED, ...page }),
  );
  return (await Array.fromAsync(sessions)).filter(isLifetime);
}

type Standing = Pick<Subscription, 'status' | 'startedAtMs' | 'endedAtMs' | 'endReason'>;

/** Nothing at Stripe ends a purchase, so this follows its money. A dispute that is won brings it back. */
async function readStanding(billing: Billing, purchase: Purchase): Promise<Standing> {
  const { created, metadata, payment_status, payment_intent: intent } = purchase;
  const standing = { startedAtMs: created, endedAtMs: null, endReason: null };
  if (payment_status === 'unpaid') {
    const schema = v.object({ status: v.string() });
    const { status } = intent ? await ask(schema, billing.stripe.paymentIntents.retrieve(intent)) : {};
    const hasFailed = status === 'requires_payment_method' || status === 'canceled';
    if (hasFailed) return { ...standing, status: 'incomplete_expired', endedAtMs: created };
    if (status !== 'succeeded') return { ...standing, status: 'incomplete' };
  }
  // A code for the whole price leaves no payment.
  const payments = intent ? await listPaymentsOf(billing, intent) : [];
  const payment = payments.find(({ status }) => status === 'succeeded');
  const endReason = (payment && reversalOf(payment)) ?? null;
  const endedAtMs = endReason ? billing.now() : Number(metadata[GIVEN_UP_KEY]) || null;
  const startedAtMs = payment?.created ?? created;
  return { status: endedAtMs ? 'canceled' : 'active', startedAtMs, endedAtMs, endReason };
}

/** A user's purchases under one customer. One that is `stored` is found even after its customer was deleted. */
export async function readLifetimes(
  billing: Billing,
  userId: string,
  customerId: string,
  stored: Subscription[],
): Promise<Subscription[]> {
  const orNone = (error: unknown): Purchase[] | Promise<never> =>
    isMissing(error) ? [] : Promise.reject(error);
  const purchases = await listPurchases(billing, customerId).catch(orNone);
  for (const row of stored) {
    if (row.plan !== 'lifetime' || purchases.some(({ id }) => id === row.id)) continue;
    const found = await retrievePurchase(billing, row.id).then((purchase) => [purchase], orNone);
    // Stripe deletes no paid session, so this key is of another account or mode.
    if (found.length === 0 && !hasEnded(row)) {
      throw new StripeFailure(new WrongAccountError(`It does not know the purchase ${row.id}.`));
    }
    purchases.push(...found);
  }
  const lifetimes: Subscription[] = [];
  for (const purchase of purchases) {
    const { id, metadata, line_items, total_details } = purchase;
    const price = line_items.data[0]?.price;
    if (!price || metadata[USER_METADATA_KEY] !== userId) continue;
    const standing = await readStanding(billing, purchase);
    lifetimes.push({
      ...standing,
      id,
      customerId,
      plan: 'lifetime',
      priceId: price.id,
      monthlyCents: 0,
      onceCents: (price.unit_amount ?? 0) - (total_details?.amount_discount ?? 0),
      currency: price.currency,
      trialEndsAtMs: null,
      periodEndsAtMs: FOREVER_MS,
      cancelsAtMs: null,
      overdueSinceMs: null,
      paidUntilMs: null,
      // Stripe's charge does not say when it was refunded, so the first sight of that stands.
      endedAtMs: standing.endedAtMs && (stored.find((row) => row.id === id)?.endedAtMs ?? standing.endedAtMs),
    });
  }
  return lifetimes;
}

export async function asSubscription(billing: Billing, purchase: Purchase): Promise<StripeSubscription> {
  const { status, startedAtMs, endedAtMs } = await readStanding(billing, purchase);
  const period = { quantity: 1, current_period_start: startedAtMs, current_period_end: FOREVER_MS };
  return {
    id: purchase.id,
    customer: purchase.customer ?? '',
    status,
    metadata: purchase.metadata,
    items: { data: purchase.line_items.data.flatMap(({ price }) => (price ? { price, ...period } : [])) },
    start_date: startedAtMs,
    trial_end: null,
    cancel_at: null,
    cancel_at_period_end: false,
    ended_at: endedAtMs,
  };
}

/** A subscription or a lifetime purchase, whichever the id names. */
export async function retrieveSale(billing: Billing, id: string): Promise<StripeSubscription> {
  return isLifetimeId(id)
    ? asSubscription(billing, await retrievePurchase(billing, id))
    : ask(SubscriptionSchema, billing.stripe.subscriptions.retrieve(id));
}

export async function markSale(
  { stripe }: Billing,
  id: string,
  metadata: Record<string, string>,
): Promise<void> {
  const resource = isLifetimeId(id) ? stripe.checkout.sessions : stripe.subscriptions;
  await ask(CreatedSchema, resource.update(id, { metadata }));
}

/** Without this, the purchase of a deleted account would be listed as unclaimed for ever. */
export function giveUpLifetime(billing: Billing, id: string): Promise<void> {
  return markSale(billing, id, { [GIVEN_UP_KEY]: String(billing.now()) });
}
