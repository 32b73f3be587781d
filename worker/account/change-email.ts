import * as v from 'valibot';
import { DAY_MS, MINUTE_MS } from '../../src/protocol/time.ts';
import { afterReply } from '../core/after-reply.ts';
import { type AttemptLimit, countAttempt } from '../core/attempts.ts';
import { HttpError } from '../core/http-error.ts';
import { issueOneTime } from '../core/one-time.ts';
import { invalidRequest } from '../core/request.ts';
import type { AppContext, Services } from '../core/services.ts';
import { tidyName } from '../core/text.ts';
import { emailChangedMail, emailChangeMail } from '../mail/messages.ts';
import { countMail, mailAfterReply } from '../mail/send.ts';
import type { BrowserSession } from '../sessions/browser-sessions.ts';
import { markEmailDue, passEmailToStripe } from '../stripe/customer-email.ts';
import { recallAfterRestore } from '../stripe/sign-in-sync.ts';
import { backToAccount } from '../users/account-notices.ts';
import { accountPaths } from '../users/account-paths.ts';
import { mailboxOf } from '../users/email-address.ts';
import { rememberIdentities, withdrawLostMailboxes } from '../users/former-identities.ts';
import { findByIdentity } from '../users/identities.ts';
import { linkOwner } from '../users/mailed-links.ts';
import { ownerKey } from '../users/signed-in.ts';
import { needsMailedProof } from './link.ts';

const EmailChangeSchema = v.object({ userId: v.string(), from: v.string(), to: v.string() });
type EmailChange = v.InferOutput<typeof EmailChangeSchema>;

/** Its owner is the user, so that a reset, a new password or signing out everywhere stops an intruder's change. */
export const emailChanges = { name: 'email_change', lifetimeMs: 30 * MINUTE_MS, schema: EmailChangeSchema };

/** Each change sends a notice that may use the last of the mail quota. */
const changesByAccount: AttemptLimit = {
  name: 'email_change',
  max: 10,
  windowMs: DAY_MS,
  message: 'The limit is 10 requests a day to change an account’s email.',
};

/** The reply is the same whether or not another account has the address: only its mailbox's reader is told. */
export async function requestEmailChange(
  c: AppContext,
  session: BrowserSession,
  change: EmailChange,
): Promise<Response> {
  const { services } = c.var;
  const { config } = services;
  const { userId, from, to } = change;
  if (to === from) throw invalidRequest('That is your address already.');
  await countAttempt(services, changesByAccount, userId);
  if (!(await needsMailedProof(services, userId, to))) return changeEmail(c, session, change);
  await countMail(c, 'confirm', mailboxOf(to));
  const token = await issueOneTime(services, emailChanges, change, { owner: ownerKey(session) });
  mailAfterReply(c, async () =>
    emailChangeMail(config, to, `${config.publicUrl}${accountPaths.confirmEmail}?token=${token}`),
  );
  return backToAccount(c, 'changeSent');
}

// Checked inside the transaction: a reset that came first has ended the session.
const MAY_CHANGE = `provider = 'email' AND subject = ?2 AND user_id = ?1
  AND EXISTS (SELECT 1 FROM sessions WHERE id = ?4)
  AND NOT EXISTS (SELECT 1 FROM identities WHERE provider = 'email' AND subject = ?3)`;
const HAS_CHANGED =
  "EXISTS (SELECT 1 FROM identities WHERE provider = 'email' AND subject = ?2 AND user_id = ?1)";

async function storeChange(services: Services, sessionId: string, change: EmailChange): Promise<boolean> {
  const { db } = services;
  const { userId, from, to } = change;
  const [, changed] = await db.batch([
    rememberIdentities(services, 'changed', MAY_CHANGE, userId, from, to, sessionId),
    db
      .prepare(`UPDATE identities SET subject = ?3, label = ?3, verified_email = ?3 WHERE ${MAY_CHANGE}`)
      .bind(userId, from, to, sessionId),
    db
      .prepare(
        `UPDATE users SET email = ?2, email_verified = 1, display_name = iif(display_name = ?3, ?4, display_name)
         WHERE id = ?1 AND ${HAS_CHANGED}`,
      )
      .bind(userId, to, tidyName(from), tidyName(to)),
    // Every link that went to the old address, and every change that waits, this one included.
    db
      .prepare(
        `DELETE FROM one_time_secrets WHERE owner IN (?3, ?4) AND (owner = ?3 OR kind = ?5) AND ${HAS_CHANGED}`,
      )
      .bind(userId, to, linkOwner(userId), ownerKey({ authType: 'oauth', userId }), emailChanges.name),
    markEmailDue(services, userId, to),
    ...withdrawLostMailboxes(services, userId, { chosenEmail: to }),
  ]);
  return Boolean(changed?.meta.changes);
}

/** Only for a session of the account, once the new address is proved. No session ends. */
export async function changeEmail(
  c: AppContext,
  session: BrowserSession,
  change: EmailChange,
): Promise<Response> {
  const { services } = c.var;
  const { userId, from, to } = change;
  await recallAfterRestore(services, userId);
  if (await storeChange(services, session.id, change)) {
    mailAfterReply(c, async () => emailChangedMail(services.config, from), 'reset');
    afterReply(c, () => passEmailToStripe(services, userId));
    services.flowSteps.afterSignInsChange(c, userId);
    return backToAccount(c, 'email');
  }
  const holderId = (await findByIdentity(services, 'email', to))?.user.userId;
  if (holderId === userId) return backToAccount(c, 'email');
  const message = holderId
    ? `Another account already signs in with ${to}. Sign in to that one, resetting its password if you need to, and change its address or delete it first.`
    : 'Your account changed meanwhile, so its address stays as it is. Look at it, and try again.';
  throw new HttpError(409, 'conflict', message);
}
