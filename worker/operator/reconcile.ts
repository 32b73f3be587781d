import * as v from 'valibot';
import { DAY_MS, toSeconds } from '../../src/protocol/time.ts';
import type { Services } from '../core/services.ts';
import { ensureBillingAccount, findBillingAccount, swapStripeId } from '../stripe/accounts.ts';
import { closeForgottenSessions } from '../stripe/checkout-sessions.ts';
import { ask, type Billing, StripeFailure, withBilling } from '../stripe/client.ts';
import {
  asSubscription,
  COMPLETED,
  isLifetime,
  isLifetimeId,
  type Purchase,
  PurchaseSchema,
} from '../stripe/lifetime.ts';
import { finishMoves } from '../stripe/moves.ts';
import { findOwnership, type Holder } from '../stripe/owners.ts';
import { PriceSchema, type StripeSubscription, SubscriptionSchema } from '../stripe/read-subscriptions.ts';
import { cancelReversed, findReversal } from '../stripe/reversals.ts';
import { markCopyDue, recallSignIns, retrieveCustomer } from '../stripe/sign-in-sync.ts';
import { bestLicense, type Subscription } from '../stripe/subscription.ts';
import { readAll, syncUser } from '../stripe/sync.ts';
import { RECONCILED, storedSubscriptions } from '../stripe/sync-store.ts';
import { dropUnclaimedUnseenSince, storeUnclaimed, type UnclaimedSubscription } from '../stripe/unclaimed.ts';
import { customerOfCharge, usersOf } from '../stripe/webhook.ts';
import { isTeamId } from '../users/team-id.ts';
import type { Cursor, LicenseSummary, StepReply } from './protocol.ts';
import { dropUnchanged } from './unchanged.ts';

/** A user costs about 12 queries, and an invocation may make 1,000, which the cron's jobs share. */
const STEP_SIZE = 25;
/** A Worker has 6 connections, and Stripe's test mode allows 25 calls a second. */
const AT_ONCE = 3;

/** From the end of the last pass. A dispute goes on changing for months. */
const LOOK_BACK_MS = { refunds: 7 * DAY_MS, disputes: 120 * DAY_MS };

function pageOf<Item>(
  item: v.GenericSchema<unknown, Item>,
): v.GenericSchema<unknown, { data: Item[]; has_more: boolean }> {
  return v.object({ data: v.array(item), has_more: v.boolean() });
}

/** On from `last`, or with none, to the next phase. */
function after(cursor: Cursor, last: { id: string } | false | undefined, phase: Cursor['phase']): Cursor {
  return last ? { ...cursor, afterId: last.id } : { ...cursor, phase, afterId: undefined };
}

interface Step {
  billing: Billing;
  dryRun: boolean;
  reply: StepReply;
  hasWorked: boolean;
}

/** What Stripe will not answer for is reported and passed over, so that it cannot hold up the rest. */
async function tryEach<Item>(
  step: Step,
  items: Item[],
  idOf: (item: Item) => string,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  step.hasWorked ||= items.length > 0;
  const queue = items.values();
  const takeTurns = async (): Promise<void> => {
    for (const item of queue) {
      await work(item).catch((error: unknown) => {
        if (!(error instanceof StripeFailure)) throw error;
        step.reply.failedIds.push(idOf(item));
      });
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, takeTurns));
}

async function storedLicense({ db }: Services, userId: string): Promise<LicenseSummary> {
  const row = await db
    .prepare('SELECT status, expires_at_ms AS expiresAtMs, renews FROM user_licenses WHERE user_id = ?')
    .bind(userId)
    .first<{ status: string; expiresAtMs: number; renews: number }>();
  return row && { ...row, renews: row.renews === 1 };
}

/** The date on which a license stopped can drift from one read to the next, and changes nothing. */
function isSame(a: LicenseSummary, b: LicenseSummary): boolean {
  if (a?.status !== b?.status) return false;
  return a?.status === 'expired' || (a?.expiresAtMs === b?.expiresAtMs && a?.renews === b?.renews);
}

async function readHolder(
  { billing, dryRun }: Step,
  holder: Holder,
  mayOwnLifetime: boolean,
): Promise<Subscription[]> {
  const { userId, customerId } = holder;
  const ownCustomerId = (holder.ownsCustomer && customerId) || null;
  if (dryRun) {
    const account = await findBillingAccount(billing, 'user_id', userId);
    const owner = { userId, customerId: account?.customerId ?? ownCustomerId, mayOwnLifetime };
    const subscriptions = await readAll(
      billing,
      owner,
      await storedSubscriptions(billing, userId),
      customerId,
    );
    const ended = { status: 'canceled', endedAtMs: billing.now() };
    return Promise.all(
      subscriptions.map(async (found) =>
        (await findReversal(billing, found)) ? { ...found, ...ended } : found,
      ),
    );
  }
  if (ownCustomerId || !customerId) await ensureBillingAccount(billing, userId);
  if (ownCustomerId)
    await swapStripeId(billing, userId, 'customer_id', { previous: null, next: ownCustomerId });
  const held = (await syncUser(billing, userId, { customerId, mayOwnLifetime })) ?? [];
  return finishMoves(billing, userId, await cancelReversed(billing, userId, held));
}

async function reconcileHolder(step: Step, holder: Holder, mayOwnLifetime = false): Promise<void> {
  const before = await storedLicense(step.billing, holder.userId);
  const best = bestLicense(await readHolder(step, holder, mayOwnLifetime), step.billing.now());
  const after = best ? { status: best.status, expiresAtMs: best.expiresAtMs, renews: best.renews } : null;
  if (!isSame(before, after)) step.reply.changes.push({ userId: holder.userId, before, after });
}

/** Gives each sale's holder what Stripe has, and lists those that nobody holds. */
async function reconcileSales<Sale extends StripeSubscription | Purchase>(
  step: Step,
  { quickSinceMs }: Cursor,
  listed: Sale[],
  read: (sale: Sale) => Promise<StripeSubscription>,
): Promise<void> {
  const { billing, dryRun, reply } = step;
  const sales = quickSinceMs === undefined ? listed : await dropUnchanged(billing, listed);
  if (sales.length === 0) return;
  const product = await readProduct(billing);
  // The first pass after a restore also reads each customer, for the sign-ins that the restore has lost.
  const recalls = !dryRun && !(await billing.db.prepare(RECONCILED).first());
  const unclaimed: UnclaimedSubscription[] = [];
  const seenIds: string[] = [];
  await tryEach(
    step,
    sales,
    ({ id }) => id,
    async (sale) => {
      const ownership = await findOwnership(billing, product, await read(sale));
      seenIds.push(sale.id);
      if (ownership.kind === 'unclaimed') unclaimed.push(ownership.subscription);
      if (ownership.kind !== 'held') return;
      const { userId, customerId } = ownership.holder;
      try {
        await reconcileHolder(step, ownership.holder, isLifetimeId(sale.id));
        if (recalls && customerId)
          await recallSignIns(billing, userId, await retrieveCustomer(billing, customerId));
      } catch (error) {
        // No later pass reads this customer. A team has no sign-ins, and copying its owner would erase a lost heir.
        if (recalls && !isTeamId(userId)) await markCopyDue(billing, userId).run();
        throw error;
      }
    },
  );
  reply.unclaimed.push(...unclaimed.map(({ id, nearAccountId, email }) => ({ id, nearAccountId, email })));
  if (!dryRun) await storeUnclaimed(billing, seenIds, unclaimed);
}

/** This also stops a pass with the key of another account or mode, before it can take a license away. */
async function readProduct({ stripe, settings }: Billing): Promise<string> {
  return (await ask(PriceSchema, stripe.prices.retrieve(settings.priceId))).product;
}

async function walkSubscriptions(step: Step, cursor: Cursor): Promise<Cursor> {
  const { billing, reply } = step;
  if (!cursor.afterId) {
    await readProduct(billing);
    // First, so that one which is paid meanwhile is in the lists.
    if (!step.dryRun && cursor.quickSinceMs === undefined) await closeForgottenSessions(billing);
  }
  const page = await ask(
    pageOf(SubscriptionSchema),
    billing.stripe.subscriptions.list({ status: 'all', limit: STEP_SIZE, starting_after: cursor.afterId }),
  );
  reply.subscriptionCount = page.data.length;
  await reconcileSales(step, cursor, page.data, async (subscription) => subscription);
  return after(cursor, page.has_more && page.data.at(-1), 'purchases');
}

/** Stripe cannot list sessions by their mode, so most of a page may be of no interest. */
async function walkPurchases(step: Step, cursor: Cursor): Promise<Cursor> {
  const { billing, dryRun } = step;
  const page = await ask(
    pageOf(PurchaseSchema),
    billing.stripe.checkout.sessions.list({ ...COMPLETED, limit: 100, starting_after: cursor.afterId }),
  );
  const found = page.data.filter(isLifetime);
  const purchases = found.slice(0, STEP_SIZE);
  await reconcileSales(step, cursor, purchases, (purchase) => asSubscription(billing, purchase));
  const last = found.length > STEP_SIZE ? purchases.at(-1) : page.has_more && page.data.at(-1);
  if (!last && !dryRun) await dropUnclaimedUnseenSince(billing, cursor.startedAtMs);
  return after(cursor, last, cursor.quickSinceMs === undefined ? 'licenses' : 'refunds');
}

/** Money that went back shows in no list of sales. */
async function walkReversals(step: Step, cursor: Cursor): Promise<Cursor> {
  const { billing } = step;
  const kind = cursor.phase === 'refunds' ? 'refunds' : 'disputes';
  const created = { gte: toSeconds((cursor.quickSinceMs ?? 0) - LOOK_BACK_MS[kind]) };
  const page = await ask(
    pageOf(v.object({ id: v.string(), charge: v.nullable(v.string()) })),
    billing.stripe[kind].list({ created, limit: STEP_SIZE, starting_after: cursor.afterId }),
  );
  await tryEach(
    step,
    page.data,
    ({ id }) => id,
    async ({ charge }) => {
      const customerId = charge && (await customerOfCharge(billing, charge));
      for (const userId of new Set(customerId ? await usersOf(billing, customerId) : [])) {
        await reconcileHolder(step, { userId, customerId: customerId ?? undefined });
      }
    },
  );
  return after(cursor, page.has_more && page.data.at(-1), kind === 'refunds' ? 'disputes' : 'licenses');
}

async function walkLicenses(step: Step, cursor: Cursor): Promise<Cursor | null> {
  const { results } = await step.billing.db
    .prepare(
      'SELECT user_id AS userId FROM user_licenses WHERE user_id > ? AND synced_at_ms < ? ORDER BY user_id LIMIT ?',
    )
    .bind(cursor.afterId ?? '', cursor.startedAtMs, STEP_SIZE)
    .all<Holder>();
  await tryEach(
    step,
    results,
    ({ userId }) => userId,
    (holder) => reconcileHolder(step, holder),
  );
  return results.length < STEP_SIZE ? null : { ...cursor, afterId: results.at(-1)?.userId };
}

const WALKS: Record<Cursor['phase'], (step: Step, cursor: Cursor) => Promise<Cursor | null>> = {
  subscriptions: walkSubscriptions,
  purchases: walkPurchases,
  refunds: walkReversals,
  disputes: walkReversals,
  licenses: walkLicenses,
};

/** One bounded step of making card licenses equal to Stripe's truth. A null cursor begins a pass. */
export function reconcileStep(
  services: Services,
  { cursor, dryRun, quickSinceMs }: { cursor: Cursor | null; dryRun: boolean; quickSinceMs?: number },
): Promise<StepReply> {
  const reply: StepReply = {
    cursor: cursor ?? { version: 1, phase: 'subscriptions', startedAtMs: services.now(), quickSinceMs },
    subscriptionCount: 0,
    changes: [],
    failedIds: [],
    unclaimed: [],
  };
  return withBilling(services, async (billing) => {
    const step = { billing, dryRun, reply, hasWorked: false };
    // A phase that ends with nothing to do leaves the step to the next.
    while (reply.cursor) {
      reply.cursor = await WALKS[reply.cursor.phase](step, reply.cursor);
      if (step.hasWorked || reply.cursor?.afterId) break;
    }
    return reply;
  });
}
