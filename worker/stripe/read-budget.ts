// Stripe allots about 500 reads for each sale, which an editor that waits for a payment would use up in an hour.

import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/protocol/time.ts';
import { writeIfPossible } from '../core/dropped-writes.ts';
import type { Services } from '../core/services.ts';
import { isCheckoutOpen } from './checkout-sessions.ts';

/** Two minutes, and time to notice a payment made at their end. */
const EAGER_FOR_MS = 130 * SECOND_MS;
/** With a poll every 2 s, that is a read every 8 s. */
const EAGER_INTERVAL_MS = 7 * SECOND_MS;
const PATIENT_INTERVAL_MS = 3.5 * MINUTE_MS;
/** Slower than the budget grows, so that the rest is left for when the window gains focus. */
const PATIENT_POLL_INTERVAL_MS = 5 * MINUTE_MS;
const SPARE_READS = 8;
/** Longer than an editor waits. */
const WAIT_MS = 2 * HOUR_MS;

/** 42 for the first hour, which leaves 18 of 60 for opening Checkout. */
function budgetAfter(waitedMs: number): number {
  const eagerMs = Math.min(waitedMs, EAGER_FOR_MS);
  return (
    SPARE_READS +
    Math.floor(eagerMs / EAGER_INTERVAL_MS) +
    Math.floor((waitedMs - eagerMs) / PATIENT_INTERVAL_MS)
  );
}

/** A subscription or a dispute of the user or their team, by which Pro could come back with no Checkout. */
const HAS_OTHER_WAY = `EXISTS (SELECT 1 FROM subscriptions
  WHERE user_id IN (?1, (SELECT team_id FROM team_members WHERE user_id = ?1))
  AND iif(plan = 'lifetime', end_reason = 'disputed', ended_at_ms IS NULL AND status != 'incomplete'))`;

/**
 * Whether a fresh check of someone who is not Pro should sync. A sync can take several reads, so while they wait,
 * one read first asks whether Checkout is still open. Release 0.1.0 does not mark its polls, so they spend the budget.
 */
export async function isWorthSyncing(services: Services, userId: string, isPoll: boolean): Promise<boolean> {
  const nowMs = services.now();
  const wait = await services.db
    .prepare(
      `SELECT wait_began_at_ms AS beganAtMs, wait_reads AS reads, wait_read_at_ms AS readAtMs,
         ${HAS_OTHER_WAY} AS hasOtherWay FROM billing_accounts WHERE user_id = ?1`,
    )
    .bind(userId)
    .first<{ beganAtMs: number; reads: number; readAtMs: number; hasOtherWay: 0 | 1 }>();
  if (!wait || nowMs - wait.beganAtMs >= WAIT_MS) return true;
  const isEager = wait.readAtMs - wait.beganAtMs < EAGER_FOR_MS;
  const isDue = isPoll
    ? nowMs - wait.readAtMs >= (isEager ? EAGER_INTERVAL_MS : PATIENT_POLL_INTERVAL_MS)
    : wait.reads < budgetAfter(nowMs - wait.beganAtMs);
  if (!isDue) return false;
  if ((wait.hasOtherWay && !isPoll) || !(await isCheckoutOpen(services, userId))) return true;
  await countRead(services, userId, nowMs);
  return false;
}

/** Only for a read that was answered: after one that failed, the next check must not say Free unasked. */
export async function countRead({ db }: Services, userId: string, atMs: number): Promise<void> {
  const isNewWait = `?2 - wait_began_at_ms >= ${WAIT_MS}`;
  const count = db
    .prepare(
      `UPDATE billing_accounts SET wait_read_at_ms = ?2, wait_reads = iif(${isNewWait}, 1, wait_reads + 1),
         wait_began_at_ms = iif(${isNewWait}, ?2, wait_began_at_ms) WHERE user_id = ?1`,
    )
    .bind(userId, atMs);
  await writeIfPossible(count);
}

export function beginWait({ db, now }: Services, userId: string): D1PreparedStatement {
  return db
    .prepare(
      'UPDATE billing_accounts SET wait_began_at_ms = ?2, wait_read_at_ms = ?2, wait_reads = 0 WHERE user_id = ?1',
    )
    .bind(userId, now());
}
