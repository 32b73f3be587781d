import * as v from 'valibot';
import { ask, type Billing, listAll, PLAN_METADATA_KEY, TimeSchema, USER_METADATA_KEY } from './client.ts';
import { readDebt, statusByMoney } from './invoices.ts';
import { END_COMMENTS, type EndReason, type Subscription } from './subscription.ts';

export const PriceSchema = v.object({
  id: v.string(),
  product: v.string(),
  currency: v.string(),
  unit_amount: v.nullable(v.number()),
  recurring: v.nullable(v.object({ interval: v.string(), interval_count: v.number() })),
});

const ItemSchema = v.object({
  price: PriceSchema,
  quantity: v.nullish(v.number(), 1),
  current_period_start: TimeSchema,
  current_period_end: TimeSchema,
});
type Item = v.InferOutput<typeof ItemSchema>;

const PauseSchema = v.object({ subscription: v.nullish(v.object({ type: v.string() })) });

export const SubscriptionSchema = v.object({
  id: v.string(),
  customer: v.string(),
  status: v.string(),
  status_details: v.nullish(v.object({ paused: v.nullish(PauseSchema) })),
  cancellation_details: v.nullish(
    v.object({ reason: v.nullish(v.string()), comment: v.nullish(v.string()) }),
  ),
  metadata: v.record(v.string(), v.string()),
  items: v.object({ data: v.array(ItemSchema) }),
  start_date: TimeSchema,
  trial_end: v.nullable(TimeSchema),
  cancel_at: v.nullable(TimeSchema),
  cancel_at_period_end: v.boolean(),
  ended_at: v.nullable(TimeSchema),
  managed_payments: v.nullish(v.object({ enabled: v.boolean() })),
  default_payment_method: v.nullish(v.string()),
  trial_settings: v.nullish(v.object({ end_behavior: v.object({ missing_payment_method: v.string() }) })),
});
export type StripeSubscription = v.InferOutput<typeof SubscriptionSchema>;

const INTERVALS_A_YEAR: Record<string, number> = { day: 365, week: 52, month: 12, year: 1 };

export function monthlyCents({ price: { unit_amount, recurring }, quantity }: Item): number {
  const chargesAYear = recurring ? (INTERVALS_A_YEAR[recurring.interval] ?? 0) / recurring.interval_count : 0;
  return Math.round(((unit_amount ?? 0) * quantity * chargesAYear) / 12);
}

function endReasonOf({ status, cancellation_details: details }: StripeSubscription): EndReason | null {
  if (status !== 'canceled') return null;
  if (details?.reason === 'payment_failed') return 'payment_failed';
  if (details?.reason === 'payment_disputed') return 'disputed';
  const reasons = Object.keys(END_COMMENTS) as (keyof typeof END_COMMENTS)[];
  return reasons.find((reason) => END_COMMENTS[reason] === details?.comment) ?? null;
}

async function readStanding(
  billing: Billing,
  { id, status, status_details }: StripeSubscription,
  item: Item,
): Promise<Pick<Subscription, 'overdueSinceMs' | 'paidUntilMs'>> {
  if (!['past_due', 'unpaid', 'paused'].includes(status)) return { overdueSinceMs: null, paidUntilMs: null };
  const wasPausedForDebt = !!status_details?.paused?.subscription?.type.endsWith('_payment_failure');
  // A change of plan can be the debt that Stripe speaks of. Beside the operator's pause, only a renewal is one.
  const { sinceMs, paidUntilMs } = await readDebt(billing, id, status !== 'paused' || wasPausedForDebt);
  if (status !== 'paused') return { overdueSinceMs: sinceMs ?? item.current_period_start, paidUntilMs: null };
  return {
    overdueSinceMs: sinceMs,
    paidUntilMs:
      wasPausedForDebt && paidUntilMs !== null ? Math.min(paidUntilMs, item.current_period_end) : null,
  };
}

const CardOnFileSchema = v.object({
  invoice_settings: v.nullish(v.object({ default_payment_method: v.nullable(v.string()) })),
});

/** A trial that has no card ends by itself. The portal puts a card on the customer, and not on the subscription. */
async function readCancelsAtMs(
  { stripe }: Billing,
  found: StripeSubscription,
  item: Item,
): Promise<number | null> {
  const cancelsAtMs = found.cancel_at ?? (found.cancel_at_period_end ? item.current_period_end : null);
  const needsCard =
    found.status === 'trialing' && found.trial_settings?.end_behavior.missing_payment_method === 'cancel';
  if (cancelsAtMs !== null || !needsCard || found.default_payment_method) return cancelsAtMs;
  const { invoice_settings } = await ask(CardOnFileSchema, stripe.customers.retrieve(found.customer));
  return invoice_settings?.default_payment_method ? null : found.trial_end;
}

/**
 * The item that licenses this user, if there is one. Our Checkout marks what it sells with the user's id,
 * which holds whatever the price later becomes. A subscription made by hand has no mark, and counts when it
 * is on the user's own customer and for the product that we sell.
 */
async function licensingItem(
  { stripe, settings }: Billing,
  owner: Owner,
  { customer, metadata, items }: StripeSubscription,
): Promise<Item | undefined> {
  const atPresentPrice = items.data.find(({ price }) => price.id === settings.priceId);
  const markedUserId = metadata[USER_METADATA_KEY];
  if (markedUserId) return markedUserId === owner.userId ? (atPresentPrice ?? items.data[0]) : undefined;
  if (customer !== owner.customerId) return undefined;
  if (atPresentPrice) return atPresentPrice;
  const { product } = await ask(PriceSchema, stripe.prices.retrieve(settings.priceId));
  return items.data.find(({ price }) => price.product === product);
}

export interface Owner {
  userId: string;
  customerId: string | null;
  /** Has lifetime purchases read even while none is on sale. */
  mayOwnLifetime?: boolean | 0 | 1;
}

/** What Stripe has now for one user under one customer, ended subscriptions included. */
export async function readSubscriptions(
  billing: Billing,
  owner: Owner,
  customer: string,
): Promise<Subscription[]> {
  const subscriptions: Subscription[] = [];
  const listed = listAll(SubscriptionSchema, (page) =>
    billing.stripe.subscriptions.list({ customer, status: 'all', ...page }),
  );
  for await (const found of listed) {
    const item = await licensingItem(billing, owner, found);
    if (!item) continue;
    if (found.managed_payments?.enabled && found.status === 'active')
      found.status = await statusByMoney(billing, found.id);
    subscriptions.push({
      id: found.id,
      customerId: found.customer,
      status: found.status,
      plan: item.price.recurring?.interval === 'year' ? 'year' : 'month',
      isSoldAsYear: found.metadata[PLAN_METADATA_KEY] === 'year',
      priceId: item.price.id,
      quantity: item.quantity,
      monthlyCents: monthlyCents(item),
      onceCents: 0,
      currency: item.price.currency,
      startedAtMs: found.start_date,
      trialEndsAtMs: found.trial_end,
      periodEndsAtMs: item.current_period_end,
      cancelsAtMs: await readCancelsAtMs(billing, found, item),
      ...(await readStanding(billing, found, item)),
      endReason: endReasonOf(found),
      endedAtMs: found.ended_at,
    });
  }
  return subscriptions;
}
