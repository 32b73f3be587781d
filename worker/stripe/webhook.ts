import Stripe from 'stripe';
import * as v from 'valibot';
import { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';
import { recordRefusal } from '../errors/refusals.ts';
import { voidOldInvoices } from './cancel.ts';
import { ask, stripeSettings, USER_METADATA_KEY, withBilling } from './client.ts';
import { WEBHOOK_EVENTS } from './events.ts';
import { finishMoves } from './moves.ts';
import { cancelReversed } from './reversals.ts';
import { hasEnded, hasFailedDebit, type Subscription } from './subscription.ts';
import { syncUser } from './sync.ts';

/** An event is only a cue, so nothing is read from it but whom it concerns. That fits any API version. */
const CueSchema = v.object({
  type: v.picklist(WEBHOOK_EVENTS),
  data: v.object({
    object: v.object({
      customer: v.nullish(v.string()),
      /** Of a Checkout Session. */
      mode: v.fallback(v.optional(v.string()), undefined),
      /** A dispute names no customer, only its charge. */
      charge: v.fallback(v.optional(v.string()), undefined),
      metadata: v.nullish(v.object({ [USER_METADATA_KEY]: v.optional(v.string()) })),
    }),
  }),
});

async function verifyEvent(services: Services, body: Uint8Array, signature: string): Promise<unknown> {
  const { webhookSecret } = stripeSettings(services);
  try {
    return await Stripe.webhooks.constructEventAsync(
      body,
      signature,
      webhookSecret,
      Stripe.webhooks.DEFAULT_TOLERANCE,
      Stripe.createSubtleCryptoProvider(),
      services.now(),
    );
  } catch (cause) {
    const message =
      'This is not an event that Stripe signed with STRIPE_WEBHOOK_SECRET in the last 5 minutes.';
    throw new HttpError(400, 'invalid_request', message, { cause });
  }
}

export async function customerOfCharge(services: Services, id: string): Promise<string | null> {
  const schema = v.object({ customer: v.nullable(v.string()) });
  return (await withBilling(services, ({ stripe }) => ask(schema, stripe.charges.retrieve(id)))).customer;
}

/** The customer's own user, and any who was given a subscription of that customer. */
export async function usersOf({ db }: Services, customerId: string): Promise<string[]> {
  const { results } = await db
    .prepare(
      `SELECT user_id FROM billing_accounts WHERE customer_id = ?1
       UNION ALL SELECT user_id FROM subscriptions WHERE customer_id = ?1 AND +user_id IS NOT NULL`,
    )
    .bind(customerId)
    .all<{ user_id: string }>();
  return results.map(({ user_id }) => user_id);
}

/** What Stripe leaves undone after a refund, a dispute, a failed debit, its last retry or a move to a longer plan. */
async function followUp(
  services: Services,
  type: string,
  userId: string,
  held: Subscription[],
): Promise<void> {
  const mayLackMoney = type.startsWith('charge.') || held.some(hasFailedDebit);
  await finishMoves(services, userId, mayLackMoney ? await cancelReversed(services, userId, held) : held);
  if (type === 'invoice.finalization_failed') {
    await recordRefusal(services, {
      service: 'Stripe',
      reason: `It could not issue an invoice for the user ${userId}, who stays Pro and is not charged.`,
      advice:
        "Open the draft invoice in Stripe's dashboard. Stripe Tax usually lacks the customer's address.",
    });
  }
  if (type === 'customer.subscription.deleted' || type === 'checkout.session.completed') {
    // The debt of one that the user or the operator ended can be collected, until another takes its place.
    const cutOff = held.every(hasEnded) ? held.filter(({ endReason }) => endReason) : held;
    await withBilling(services, (billing) => voidOldInvoices(billing, cutOff));
  }
}

/** Throws when Stripe or D1 fails, so that Stripe sends the event again. */
export async function handleEvent(services: Services, body: Uint8Array, signature: string): Promise<void> {
  const cue = v.safeParse(CueSchema, await verifyEvent(services, body, signature));
  if (!cue.success) return;
  const { customer, charge, mode, metadata } = cue.output.data.object;
  const customerId = customer ?? (charge && (await customerOfCharge(services, charge)));
  if (!customerId) return;
  // They differ when a subscription was given to another user, and then both licenses change.
  for (const userId of new Set([metadata?.[USER_METADATA_KEY], ...(await usersOf(services, customerId))])) {
    if (!userId) continue;
    const subscriptions = await syncUser(services, userId, {
      customerId,
      mayOwnLifetime: mode === 'payment',
    });
    if (subscriptions) await followUp(services, cue.output.type, userId, subscriptions);
  }
}
