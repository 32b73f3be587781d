import * as v from 'valibot';
import type { Provider } from '../../src/protocol/session.ts';
import { MINUTE_MS } from '../../src/protocol/time.ts';
import { retryBatch } from '../core/dropped-writes.ts';
import { HttpError } from '../core/http-error.ts';
import { issueOneTime, peekOneTime, spendOneTime } from '../core/one-time.ts';
import { invalidRequest } from '../core/request.ts';
import type { Services } from '../core/services.ts';
import { recallAfterRestore } from '../stripe/sign-in-sync.ts';
import { accountPaths } from '../users/account-paths.ts';
import { mailboxOf } from '../users/email-address.ts';
import { findLostMailbox, rememberIdentities, withdrawLostMailboxes } from '../users/former-identities.ts';
import { findByIdentity, hasProvedMailbox, listIdentities, settleEmail } from '../users/identities.ts';
import { linkOwner, voidMailedLinks } from '../users/mailed-links.ts';
import { hashPassword } from '../users/passwords.ts';
import { isTeamId } from '../users/team-id.ts';
import { endSignIns } from './sign-out.ts';

const ResetSchema = v.object({
  userId: v.string(),
  /** The address that signs in with a password. Without one, the link adds a password to the account. */
  email: v.optional(v.string()),
  /** Whether the link went to `email`. One that the operator handed over says nothing about that mailbox. */
  mailed: v.boolean(),
  /** Where the link went instead: an address that a provider has verified, or that a restore has lost. */
  vouchedFor: v.optional(v.string()),
  /** The sign-in that was interrupted, to go on with afterwards. */
  flowId: v.optional(v.string()),
});
export type Reset = v.InferOutput<typeof ResetSchema>;

const resets = { name: 'password_reset', lifetimeMs: 30 * MINUTE_MS, schema: ResetSchema };

export async function resetLink(
  services: Services,
  reset: Reset,
  also?: D1PreparedStatement[],
): Promise<string> {
  const token = await issueOneTime(services, resets, reset, { owner: linkOwner(reset.userId), also });
  return `${services.config.publicUrl}${accountPaths.reset}?token=${token}`;
}

export async function passwordAddress(services: Services, userId: string): Promise<string | undefined> {
  return (await listIdentities(services, userId)).find(({ provider }) => provider === 'email')?.label;
}

/** A link for the operator to hand over, for any card account. It is good once, and for 30 minutes. */
export async function issueResetLink(
  services: Services,
  userId: string,
  also?: D1PreparedStatement[],
): Promise<string> {
  if (isTeamId(userId)) throw invalidRequest("Nobody signs in to a team. Open its owner's page.");
  return resetLink(services, { userId, email: await passwordAddress(services, userId), mailed: false }, also);
}

/** Looks without spending, because mail scanners open links. A link dies with the address that it was for. */
export async function findReset(services: Services, token: string): Promise<Reset | null> {
  const reset = await peekOneTime(services, resets, token);
  if (!reset || reset.email !== (await passwordAddress(services, reset.userId))) return null;
  const { userId, vouchedFor } = reset;
  if (!vouchedFor || (await hasProvedMailbox(services, userId, vouchedFor))) return reset;
  return (await findLostMailbox(services, vouchedFor)).some((lost) => lost.userId === userId) ? reset : null;
}

// Until the address is proved, whoever made the account may be a squatter, and so may whoever linked to it.
// Only a provider that vouches for the same mailbox, or for the one that the link went to, is beyond that doubt.
const IN_DOUBT = `user_id = ?1 AND provider != 'email' AND mailbox IS NOT ?3 AND EXISTS (
  SELECT 1 FROM identities WHERE provider = 'email' AND subject = ?2 AND user_id = ?1 AND verified_email IS NULL)`;

function doubtValues({ userId, email = '', vouchedFor }: Reset): string[] {
  return [userId, email, mailboxOf(vouchedFor ?? email)];
}

/** The sign-in methods that this reset would remove. */
export async function methodsInDoubt({ db }: Services, reset: Reset): Promise<Provider[]> {
  const { results } = await db
    .prepare(`SELECT provider FROM identities WHERE ${IN_DOUBT}`)
    .bind(...doubtValues(reset))
    .all<{ provider: Provider }>();
  return results.map(({ provider }) => provider);
}

function storePassword(
  { db, now }: Services,
  reset: Reset,
  email: string,
  passwordHash: string,
): D1PreparedStatement {
  const values = [reset.userId, email, passwordHash];
  if (reset.email) {
    return db
      .prepare(
        `UPDATE identities SET password_hash = ?3, verified_email = iif(?4, subject, verified_email)
         WHERE provider = 'email' AND subject = ?2 AND user_id = ?1`,
      )
      .bind(...values, Number(reset.mailed));
  }
  return db
    .prepare(
      `INSERT INTO identities (provider, subject, user_id, label, password_hash, created_at_ms)
       SELECT 'email', ?2, id, ?2, ?3, ?4 FROM users WHERE id = ?1
         AND NOT EXISTS (SELECT 1 FROM identities WHERE user_id = ?1 AND +provider = 'email')
       ON CONFLICT DO NOTHING`,
    )
    .bind(...values, now());
}

/** `email` is the reset's own, or for an account that has no password yet, the one that was chosen. */
export async function resetPassword(
  services: Services,
  { token, reset }: { token: string; reset: Reset },
  { email, password }: { email: string; password: string },
): Promise<void> {
  const { db } = services;
  const { userId } = reset;
  if (!reset.email && (await findByIdentity(services, 'email', email))) {
    const message =
      'Another account already signs in with this email and a password. Enter another address of yours.';
    throw new HttpError(409, 'account_exists', message);
  }
  const spentError = new HttpError(400, 'invalid_request', 'This link has been used. Ask for a new one.');
  const passwordHash = await hashPassword(password);
  await recallAfterRestore(services, userId);
  if (!(await spendOneTime(services, resets, token))) throw spentError;
  const results = await retryBatch(db, [
    rememberIdentities(services, 'reset', IN_DOUBT, ...doubtValues(reset)),
    db.prepare(`DELETE FROM identities WHERE ${IN_DOUBT}`).bind(...doubtValues(reset)),
    storePassword(services, reset, email, passwordHash),
    ...withdrawLostMailboxes(services, userId, { ifVouchedFor: true }),
    ...settleEmail(services, userId),
    ...endSignIns(services, { authType: 'oauth', userId }),
    voidMailedLinks(services, userId),
    ...withdrawLostMailboxes(services, userId, { keptEmail: reset.vouchedFor }),
    db.prepare('SELECT 1 FROM identities WHERE user_id = ? AND password_hash = ?').bind(userId, passwordHash),
  ]);
  if (!results.at(-1)?.results.length) throw spentError;
}
