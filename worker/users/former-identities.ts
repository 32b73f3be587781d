import type { Services } from '../core/services.ts';
import { mailboxOf } from './email-address.ts';

/**
 * For a batch, ahead of the statement that removes or readdresses the identities that `condition` picks.
 * Whoever comes back with one of them is then warned before they pay again. A secret code cannot come back.
 */
export function rememberIdentities(
  { db, now }: Services,
  reason: 'reset' | 'unlinked' | 'changed',
  condition: string,
  ...values: unknown[]
): D1PreparedStatement {
  const next = values.length + 1;
  return db
    .prepare(
      `INSERT OR REPLACE INTO former_identities
         (user_id, provider, subject, address, mailbox, verified, account_email, reason, ended_at_ms)
       SELECT user_id, provider, subject, address, mailbox, verified_email IS NOT NULL,
         (SELECT email FROM users WHERE id = user_id), ?${next}, ?${next + 1}
       FROM identities WHERE provider != 'code' AND ${condition}`,
    )
    .bind(...values, reason, now());
}

/** The accounts whose password this mailbox could reset until a restore lost it, as it still can. */
export async function findLostMailbox(
  { db }: Services,
  email: string,
): Promise<{ userId: string; address: string }[]> {
  const { results } = await db
    .prepare(
      "SELECT user_id AS userId, address FROM former_identities WHERE mailbox = ? AND reason = 'restore'",
    )
    .bind(mailboxOf(email))
    .all<{ userId: string; address: string }>();
  return results;
}

const IS_CHOSEN = `(?3 IS NULL OR EXISTS (SELECT 1 FROM identities
  WHERE provider = 'email' AND subject = ?3 AND user_id = ?2 AND +verified_email IS NOT NULL))`;
const IS_ABOUT_TO_BE_VERIFIED = `EXISTS (SELECT 1 FROM identities
  WHERE user_id = ?2 AND +provider = 'email' AND +verified_email IS NULL
  AND +mailbox IN (SELECT mailbox FROM identities WHERE user_id = ?2 AND +verified_email IS NOT NULL))`;

/**
 * For a batch in which the holder settles who gets in. The restore may have been meant to undo an intruder's work.
 * With `chosenEmail`, it does nothing unless that has become the account's verified email sign-in. With
 * `ifVouchedFor`, it does nothing unless a provider's word is about to verify that sign-in.
 */
export function withdrawLostMailboxes(
  { db, now }: Services,
  userId: string,
  when: { keptEmail?: string; chosenEmail?: string; ifVouchedFor?: boolean } = {},
): D1PreparedStatement[] {
  const values = [now(), userId, when.chosenEmail ?? null];
  const condition = when.ifVouchedFor ? `${IS_CHOSEN} AND ${IS_ABOUT_TO_BE_VERIFIED}` : IS_CHOSEN;
  return [
    db
      .prepare(
        `UPDATE former_identities SET reason = 'recalled', ended_at_ms = ?1
         WHERE user_id = ?2 AND reason = 'restore' AND +mailbox != ?4 AND ${condition}`,
      )
      .bind(...values, mailboxOf(when.keptEmail ?? '')),
    db.prepare(`UPDATE users SET ways_in_settled_at_ms = ?1 WHERE id = ?2 AND ${condition}`).bind(...values),
  ];
}
