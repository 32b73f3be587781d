import type Stripe from 'stripe';
import * as v from 'valibot';
import { DAY_MS, MINUTE_MS, toSeconds } from '../../src/protocol/time.ts';
import { type AttemptLimit, countAttempt } from '../core/attempts.ts';
import { writeIfPossible } from '../core/dropped-writes.ts';
import { HttpError } from '../core/http-error.ts';
import { issueOneTime, spendOneTime } from '../core/one-time.ts';
import type { Config, Services } from '../core/services.ts';
import { voidInvoice } from '../stripe/cancel.ts';
import { openCheckout } from '../stripe/checkout.ts';
import { ask, type Billing, withBilling } from '../stripe/client.ts';
import type { SoldPrice } from '../stripe/config.ts';
import { findInvoice, isPayable } from '../stripe/invoices.ts';
import type { StripePage } from '../stripe/returns.ts';
import { syncUser } from '../stripe/sync.ts';
import { assertRoomFor } from '../stripe/team-room.ts';
import { MEMBER_COUNT, type Team } from './teams.ts';

export const FEWEST_SEATS = 2;
export const MOST_SEATS = 500;
/** Longer than a change can take. */
const CHANGE_MS = 2 * MINUTE_MS;

const SEATS_ADVICE = `A team has from ${FEWEST_SEATS} to ${MOST_SEATS} seats.`;
export const SeatsSchema = v.pipe(
  v.string(),
  v.trim(),
  v.digits(SEATS_ADVICE),
  v.transform(Number),
  v.check((seats) => seats >= FEWEST_SEATS && seats <= MOST_SEATS, SEATS_ADVICE),
);

/** Stripe makes 20 invoices a day for a subscription, and the renewal needs one of them. */
const changesADay: AttemptLimit = {
  name: 'seat_changes',
  max: 10,
  windowMs: DAY_MS,
  message: 'The limit is 10 changes of seats a day.',
};

export function seatPrices({ stripe }: Config): { month?: SoldPrice; year?: SoldPrice } {
  return { month: stripe?.prices.seatMonth, year: stripe?.prices.seatYear };
}

function conflict(message: string): HttpError {
  return new HttpError(409, 'conflict', message);
}

/** Checkout, or the portal if the team has a subscription already. */
export function buySeats(
  services: Services,
  team: Team,
  price: SoldPrice,
  quantity: number,
): Promise<StripePage> {
  assertRoomFor(team.memberCount, quantity);
  return openCheckout(services, team.id, { seats: { price: price.id, quantity } });
}

const ItemSchema = v.object({
  id: v.string(),
  quantity: v.number(),
  current_period_end: v.number(),
  price: v.object({ id: v.string(), unit_amount: v.number() }),
});
const ChangeableSchema = v.object({
  id: v.string(),
  items: v.object({ data: v.tuple([ItemSchema]) }),
  latest_invoice: v.string(),
  pending_update: v.nullish(v.object({})),
});
type Changeable = v.InferOutput<typeof ChangeableSchema> & { endsAtMs: number | null };

async function readChangeable(billing: Billing, team: Team): Promise<Changeable> {
  const active = (await syncUser(billing, team.id))?.find(({ status }) => status === 'active');
  if (!active)
    throw conflict('Seats can be changed only while the subscription is paid up. Open Manage billing.');
  const { subscriptions, invoices } = billing.stripe;
  const subscription = await ask(ChangeableSchema, subscriptions.retrieve(active.id));
  // Stripe's status follows the latest invoice, so one for seats would hide the failure of a renewal before it.
  const { status } = await ask(
    v.object({ status: v.string() }),
    invoices.retrieve(subscription.latest_invoice),
  );
  if (status === 'draft') throw conflict('The subscription is being renewed. Change the seats in an hour.');
  return { ...subscription, endsAtMs: active.cancelsAtMs };
}

/** What was shown is what is charged: the moment of the proration is kept here, where nobody can move it. */
const quotes = {
  name: 'seat_quote',
  lifetimeMs: 30 * MINUTE_MS,
  schema: v.object({ item: v.string(), seats: v.number(), atSeconds: v.number(), dueCents: v.number() }),
};

function changeOf(
  { items }: Changeable,
  quantity: number,
  atSeconds: number,
): Pick<Stripe.SubscriptionUpdateParams, 'proration_behavior' | 'proration_date'> & {
  items: { id: string; quantity: number }[];
} {
  // By default Stripe bills added seats only at the renewal, which a cancellation never reaches.
  const proration_behavior = 'always_invoice';
  return { items: [{ id: items.data[0].id, quantity }], proration_behavior, proration_date: atSeconds };
}

export interface Quote {
  secret: string;
  from: number;
  seats: number;
  /** With tax and discounts. It is negative for a credit. */
  totalCents: number;
  /** What the card is charged, after any credit. */
  dueCents: number;
  /** At list price. */
  renewalCents: number;
  /** Set if the subscription is cancelled, so that no renewal comes. */
  endsAtMs: number | null;
  currency: string;
}

const PreviewSchema = v.object({ total: v.number(), amount_due: v.number(), currency: v.string() });

function preview(
  { stripe }: Billing,
  subscription: Changeable,
  seats: number,
  atSeconds: number,
): Promise<v.InferOutput<typeof PreviewSchema>> {
  const subscription_details = changeOf(subscription, seats, atSeconds);
  return ask(
    PreviewSchema,
    stripe.invoices.createPreview({ subscription: subscription.id, subscription_details }),
  );
}

export function quoteSeats(services: Services, team: Team, seats: number): Promise<Quote> {
  assertRoomFor(team.memberCount, seats);
  return withBilling(services, async (billing) => {
    const subscription = await readChangeable(billing, team);
    const [item] = subscription.items.data;
    if (item.quantity === seats) throw conflict(`The team has ${seats} seats already.`);
    const atSeconds = toSeconds(billing.now());
    const { total, amount_due, currency } = await preview(billing, subscription, seats, atSeconds);
    const quote = { item: JSON.stringify(item), seats, atSeconds, dueCents: amount_due };
    return {
      secret: await issueOneTime(billing, quotes, quote, { boundTo: team.id }),
      from: item.quantity,
      seats,
      totalCents: total,
      dueCents: amount_due,
      renewalCents: item.price.unit_amount * seats,
      endsAtMs: subscription.endsAtMs,
      currency,
    };
  });
}

/** One change at a time. The same statement counts the members, so that nobody joins behind a decrease's back. */
async function beginChange({ db, now }: Services, team: Team, seats: number): Promise<void> {
  const begun = await db
    .prepare(
      `UPDATE teams SET changing_to = ?2, changing_until_ms = ?3 + ${CHANGE_MS}
       WHERE id = ?1 AND changing_until_ms <= ?3 AND ${MEMBER_COUNT} <= ?2 RETURNING id`,
    )
    .bind(team.id, seats, now())
    .first();
  if (!begun)
    throw conflict('The team is being changed just now. Check its seats in two minutes, and try again.');
}

/** Gives the page of the invoice if the card could not be charged. The seats then come once that is paid. */
async function applyQuote(
  billing: Billing,
  team: Team,
  { item, seats, atSeconds, dueCents }: v.InferOutput<typeof quotes.schema>,
): Promise<'stale' | { invoiceUrl?: string | null }> {
  const subscription = await readChangeable(billing, team);
  const { id } = subscription;
  if (JSON.stringify(subscription.items.data[0]) !== item) return 'stale';
  if (subscription.pending_update) {
    // Voiding its invoice drops the earlier change, unless that has just been paid.
    const invoice = await findInvoice(billing, id);
    if (invoice && invoice.status !== 'void' && !(await voidInvoice(billing, invoice))) return 'stale';
  }
  // A credit or the tax may have changed.
  if ((await preview(billing, subscription, seats, atSeconds)).amount_due !== dueCents) return 'stale';
  const change = {
    ...changeOf(subscription, seats, atSeconds),
    payment_behavior: 'pending_if_incomplete' as const,
  };
  const changed = await ask(ChangeableSchema, billing.stripe.subscriptions.update(id, change));
  await syncUser(billing, team.id);
  const invoice = changed.pending_update ? await findInvoice(billing, id, isPayable) : undefined;
  return { invoiceUrl: invoice?.hosted_invoice_url };
}

export async function changeSeats(services: Services, team: Team, secret: string): Promise<string | null> {
  const quote = await spendOneTime(services, quotes, secret, { boundTo: team.id });
  if (!quote) throw conflict('That confirmation was used or has expired. Check the seats below.');
  assertRoomFor(team.memberCount, quote.seats);
  await countAttempt(services, changesADay, team.id);
  await beginChange(services, team, quote.seats);
  // After a failure Stripe may yet make the change, so it stays under way until its time is up.
  const outcome = await withBilling(services, (billing) => applyQuote(billing, team, quote));
  await writeIfPossible(
    services.db.prepare('UPDATE teams SET changing_until_ms = 0 WHERE id = ?').bind(team.id),
  );
  if (outcome !== 'stale') return outcome.invoiceUrl ?? null;
  throw conflict(
    'The subscription has changed since that amount was shown, so nothing was charged. Try again.',
  );
}
