import { retryBatch } from '../core/dropped-writes.ts';
import type { Services } from '../core/services.ts';
import { bestLicense, type Subscription, unfinishedMoves } from './subscription.ts';

/** The right to store one read of Stripe. It is void once another read has been stored. */
export interface SyncTicket {
  userId: string;
  customerId: string | null;
  /** True of everyone after a restore, which may have lost a purchase. */
  mayOwnLifetime: 0 | 1;
  number: number;
  lastWritten: number;
  /** What D1 held when the ticket was taken. */
  stored: Subscription[];
}

/** Has no row from a restore until the cron has been through all of Stripe's sales. */
export const RECONCILED = 'SELECT 1 FROM reconcile_progress WHERE id = 1 AND finished_at_ms IS NOT NULL';

const SELECT_SUBSCRIPTIONS = `SELECT id, customer_id AS customerId, status, plan, price_id AS priceId,
  quantity, monthly_cents AS monthlyCents, currency, started_at_ms AS startedAtMs, trial_ends_at_ms AS trialEndsAtMs,
  period_ends_at_ms AS periodEndsAtMs, cancels_at_ms AS cancelsAtMs, overdue_since_ms AS overdueSinceMs,
  paid_until_ms AS paidUntilMs, ended_at_ms AS endedAtMs, end_reason AS endReason, once_cents AS onceCents
  FROM subscriptions WHERE user_id = ?`;

/** Null when the user never began to pay, or when a read began less than `minIntervalMs` ago. */
export async function takeTicket(
  { db, now }: Services,
  userId: string,
  minIntervalMs: number,
  also: D1PreparedStatement[] = [],
  mayOwnLifetime = false,
): Promise<SyncTicket | null> {
  const [taken, stored] = (await retryBatch(db, [
    db
      .prepare(
        `UPDATE billing_accounts SET sync_started = sync_started + 1, sync_started_at_ms = ?2,
           may_own_lifetime = may_own_lifetime OR ?4
         WHERE user_id = ?1 AND (?3 = 0 OR sync_started_at_ms <= ?2 - ?3)
         RETURNING user_id AS userId, customer_id AS customerId, sync_started AS number,
           sync_written AS lastWritten, may_own_lifetime OR NOT EXISTS (${RECONCILED}) AS mayOwnLifetime`,
      )
      .bind(userId, now(), minIntervalMs, Number(mayOwnLifetime)),
    db.prepare(SELECT_SUBSCRIPTIONS).bind(userId),
    ...also,
  ])) as [D1Result<Omit<SyncTicket, 'stored'>>, D1Result<Subscription>];
  const [ticket] = taken.results;
  return ticket ? { ...ticket, stored: stored.results } : null;
}

export async function storedSubscriptions({ db }: Services, userId: string): Promise<Subscription[]> {
  return (await db.prepare(SELECT_SUBSCRIPTIONS).bind(userId).all<Subscription>()).results;
}

const TICKET_WON = 'EXISTS (SELECT 1 FROM billing_accounts WHERE user_id = ?1 AND sync_written = ?2)';

/**
 * Replaces a user's subscriptions and license in one transaction, or writes nothing if the ticket is void.
 * Returns the number of the ticket whose read is stored afterwards.
 */
export async function storeRead(
  { db, now, config }: Services,
  ticket: SyncTicket,
  subscriptions: Subscription[],
): Promise<number> {
  const statement = (sql: string, ...values: unknown[]): D1PreparedStatement =>
    db.prepare(sql).bind(ticket.userId, ticket.number, ...values);
  const license = bestLicense(subscriptions, now());

  const [written] = await retryBatch<{ sync_written: number }>(db, [
    statement(
      `UPDATE billing_accounts SET sync_written = iif(sync_written = ?3, ?2, sync_written),
         is_moving = iif(sync_written = ?3, ?4, is_moving)
       WHERE user_id = ?1 RETURNING sync_written`,
      ticket.lastWritten,
      Number(unfinishedMoves(subscriptions, config.stripe).length > 0),
    ),
    // After a rebuild the link to the customer is gone too, and the next purchase should find it.
    statement(
      `UPDATE OR IGNORE billing_accounts SET customer_id = ?3
       WHERE user_id = ?1 AND sync_written = ?2 AND customer_id IS NULL`,
      subscriptions[0]?.customerId ?? null,
    ),
    statement(`DELETE FROM subscriptions WHERE user_id = ?1 AND ${TICKET_WON}`),
    statement(
      `INSERT OR REPLACE INTO subscriptions (id, user_id, customer_id, status, price_id, monthly_cents, currency,
         quantity, started_at_ms, trial_ends_at_ms, period_ends_at_ms, cancels_at_ms, overdue_since_ms, ended_at_ms,
         paid_until_ms, end_reason, plan, once_cents)
       SELECT value ->> 'id', ?1, value ->> 'customerId', value ->> 'status', value ->> 'priceId',
         value ->> 'monthlyCents', value ->> 'currency', coalesce(value ->> 'quantity', 1),
         value ->> 'startedAtMs', value ->> 'trialEndsAtMs',
         value ->> 'periodEndsAtMs', value ->> 'cancelsAtMs', value ->> 'overdueSinceMs', value ->> 'endedAtMs',
         value ->> 'paidUntilMs', value ->> 'endReason', value ->> 'plan', value ->> 'onceCents'
       FROM json_each(?3) WHERE ${TICKET_WON}`,
      JSON.stringify(subscriptions),
    ),
    license
      ? statement(
          `INSERT OR REPLACE INTO user_licenses
             (user_id, subscription_id, status, expires_at_ms, renews, trial, synced_at_ms, plan)
           SELECT ?1, ?3, ?4, ?5, ?6, ?7, ?8, ?9 WHERE ${TICKET_WON}`,
          license.subscriptionId,
          license.status,
          license.expiresAtMs,
          Number(license.renews),
          Number(license.trial),
          now(),
          license.plan,
        )
      : statement(`DELETE FROM user_licenses WHERE user_id = ?1 AND ${TICKET_WON}`),
  ]);
  return written?.results[0]?.sync_written ?? 0;
}
