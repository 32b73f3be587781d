import * as v from 'valibot';
import { DAY_MS } from '../../src/protocol/time.ts';
import { HttpError } from '../core/http-error.ts';
import { issueOneTime, peekOneTime, spendOneTime } from '../core/one-time.ts';
import type { AppContext, Services } from '../core/services.ts';
import { verificationMail } from '../mail/messages.ts';
import { countMail, countRecipient, type Mail, mailAfterReply } from '../mail/send.ts';
import { browserHash } from '../pages/browser.ts';
import { findBrowserSession } from '../sessions/browser-sessions.ts';
import { accountPaths } from '../users/account-paths.ts';
import { mailboxOf } from '../users/email-address.ts';
import { withdrawLostMailboxes } from '../users/former-identities.ts';
import { settleEmail } from '../users/identities.ts';
import { linkOwner } from '../users/mailed-links.ts';

const VerificationSchema = v.object({
  userId: v.string(),
  email: v.string(),
  /** The browser in which the account's holder caused this mail. */
  browserHash: v.optional(v.string()),
});
export type Verification = v.InferOutput<typeof VerificationSchema>;

const verifications = { name: 'email_verification', lifetimeMs: DAY_MS, schema: VerificationSchema };

async function composeVerification(services: Services, verification: Verification): Promise<Mail> {
  const { config } = services;
  const token = await issueOneTime(services, verifications, verification, {
    owner: linkOwner(verification.userId),
  });
  return verificationMail(
    config,
    verification.email,
    `${config.publicUrl}${accountPaths.verify}?token=${token}`,
  );
}

export async function mailVerification(c: AppContext, verification: Verification): Promise<void> {
  const { services } = c.var;
  if (!services.config.mail) throw new HttpError(400, 'not_configured', 'This server sends no email.');
  await countMail(c, 'confirm', mailboxOf(verification.email));
  mailAfterReply(c, () => composeVerification(services, verification));
}

/** Nothing here can fail a sign-up. The limit on new accounts already bounds the mail from one address. */
export function verifyAfterSignUp(c: AppContext, verification: Verification): void {
  const { services } = c.var;
  const compose = async (): Promise<Mail | null> => {
    try {
      await countRecipient(services, 'confirm', mailboxOf(verification.email));
    } catch (error) {
      if (error instanceof HttpError) return null;
      throw error;
    }
    return composeVerification(services, verification);
  };
  mailAfterReply(c, compose, 'signUp');
}

export function findVerification(services: Services, token: string): Promise<Verification | null> {
  return peekOneTime(services, verifications, token);
}

/**
 * The link proves the mailbox, and not that its reader made the account. Were a click enough, a squatter's
 * victim would vouch for the squatter, whose linked identities would then outlive a reset.
 */
export async function isHoldersBrowser(c: AppContext, verification: Verification): Promise<boolean> {
  if (verification.browserHash === (await browserHash(c))) return true;
  const session = await findBrowserSession(c);
  return session?.authType === 'oauth' && session.userId === verification.userId;
}

export async function markVerified(services: Services, token: string): Promise<void> {
  const verification = await spendOneTime(services, verifications, token);
  if (!verification) return;
  const { userId, email } = verification;
  await services.db.batch([
    services.db
      .prepare(
        "UPDATE identities SET verified_email = subject WHERE provider = 'email' AND subject = ? AND user_id = ?",
      )
      .bind(email, userId),
    ...settleEmail(services, userId),
    ...withdrawLostMailboxes(services, userId, { chosenEmail: email }),
  ]);
}
