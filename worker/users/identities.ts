import * as v from 'valibot';
import { type Provider, ProviderSchema } from '../../src/protocol/session.ts';
import { HOUR_MS } from '../../src/protocol/time.ts';
import { type Attempt, type AttemptLimit, countAttempt } from '../core/attempts.ts';
import { retryBatch } from '../core/dropped-writes.ts';
import { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';
import { mailboxOf } from './email-address.ts';
import { rememberIdentities, withdrawLostMailboxes } from './former-identities.ts';
import type { SignedIn } from './signed-in.ts';

/** One way into a card account. It is `(provider, subject)`; the email only ever leads to an offer to link. */
export const IdentitySchema = v.object({
  provider: ProviderSchema,
  subject: v.string(),
  displayName: v.string(),
  email: v.nullable(v.string()),
  emailVerified: v.boolean(),
  passwordHash: v.optional(v.string()),
});
export type Identity = v.InferOutput<typeof IdentitySchema>;

const newAccounts: AttemptLimit = {
  name: 'new_account',
  max: 30,
  windowMs: HOUR_MS,
  message:
    'The limit is 30 new accounts an hour from one address, for those with a password or a secret code.',
};

/** Each of these took an account at a provider, and a whole office or campus may share the address. */
const newProviderAccounts: AttemptLimit = {
  name: 'new_provider_account',
  max: 1000,
  windowMs: HOUR_MS,
  message: 'The limit is 1,000 new accounts an hour from one address.',
};

export function countNewAccount(services: Services, address: string, provider?: Provider): Promise<Attempt> {
  const isSelfMade = !provider || provider === 'email' || provider === 'code';
  return countAttempt(services, isSelfMade ? newAccounts : newProviderAccounts, address);
}

interface Holder {
  user: SignedIn;
  passwordHash: string | null;
}

interface HolderRow {
  provider: Provider;
  userId: string;
  displayName: string;
  epoch: number;
  passwordHash: string | null;
}

const SELECT_HOLDER = `SELECT provider, user_id AS userId, display_name AS displayName, epoch,
  password_hash AS passwordHash FROM identities JOIN users ON users.id = user_id WHERE provider = ? AND subject = ?`;

function toHolder({ passwordHash, ...user }: HolderRow): Holder {
  return { user: { authType: 'oauth', ...user }, passwordHash };
}

export async function findByIdentity(
  { db }: Services,
  provider: Provider,
  subject: string,
): Promise<Holder | null> {
  const row = await db.prepare(SELECT_HOLDER).bind(provider, subject).first<HolderRow>();
  return row && toHolder(row);
}

/** An account has one identity of each provider at most, so a session's provider says which one made it. */
function insertIdentity(
  { db, now }: Services,
  { userId, epoch = 0 }: Pick<SignedIn, 'userId' | 'epoch'>,
  identity: Identity,
): D1PreparedStatement {
  return db
    .prepare(
      `INSERT INTO identities (provider, subject, user_id, label, verified_email, password_hash, created_at_ms)
       SELECT ?1, ?2, id, ?4, ?5, ?6, ?7 FROM users WHERE id = ?3 AND epoch = ?8
         AND NOT EXISTS (SELECT 1 FROM identities WHERE user_id = ?3 AND +provider = ?1)
       ON CONFLICT DO NOTHING`,
    )
    .bind(
      identity.provider,
      identity.subject,
      userId,
      identity.email ?? identity.displayName,
      identity.emailVerified ? identity.email : null,
      identity.passwordHash ?? null,
      now(),
      epoch,
    );
}

/** Returns `null`, and makes nothing, where the identity already belongs to an account. */
export async function createAccount(services: Services, identity: Identity): Promise<SignedIn | null> {
  const { provider, subject, displayName, email, emailVerified } = identity;
  const userId = crypto.randomUUID();
  const results = await retryBatch(services.db, [
    services.db
      .prepare(
        `INSERT INTO users (id, display_name, email, email_verified, created_at_ms) SELECT ?, ?, ?, ?, ?
         WHERE NOT EXISTS (SELECT 1 FROM identities WHERE provider = ? AND subject = ?)`,
      )
      .bind(userId, displayName, email, Number(emailVerified), services.now(), provider, subject),
    insertIdentity(services, { userId }, identity),
    services.db.prepare('SELECT 1 FROM users WHERE id = ?').bind(userId),
  ]);
  return results.at(-1)?.results.length ? { authType: 'oauth', userId, provider, displayName } : null;
}

/** Only for a user who has proved both. False where the identity is taken, or the account has one of its kind. */
export async function linkIdentity(services: Services, user: SignedIn, identity: Identity): Promise<boolean> {
  const [inserted] = await retryBatch(services.db, [
    insertIdentity(services, user, identity),
    ...withdrawLostMailboxes(services, user.userId, { ifVouchedFor: true }),
    ...settleEmail(services, user.userId),
    ...(identity.provider === 'email'
      ? withdrawLostMailboxes(services, user.userId, { chosenEmail: identity.subject })
      : []),
  ]);
  return Boolean(inserted?.meta.changes);
}

/**
 * For a batch that changes identities. A linked provider's word verifies the same mailbox as an email
 * sign-in, and the account keeps its address only for as long as one of its identities has it.
 */
export function settleEmail({ db }: Services, userId: string): D1PreparedStatement[] {
  return [
    `UPDATE identities SET verified_email = subject WHERE user_id = ?1 AND provider = 'email'
       AND +mailbox IN (SELECT mailbox FROM identities WHERE user_id = ?1 AND +verified_email IS NOT NULL)`,
    `UPDATE users SET
       email = (SELECT max(address) FROM identities WHERE user_id = ?1),
       display_name = iif(display_name = email,
         (SELECT max(label) FROM identities WHERE user_id = ?1), display_name)
     WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM identities WHERE user_id = ?1 AND address = users.email)`,
    `UPDATE users SET email_verified =
       EXISTS (SELECT 1 FROM identities WHERE user_id = ?1 AND verified_email = users.email) WHERE id = ?1`,
  ].map((sql) => db.prepare(sql).bind(userId));
}

export interface LinkedIdentity {
  provider: Provider;
  /** The address, or else the name. For an email sign-in it is always the address. */
  label: string;
  verifiedEmail: string | null;
}

export async function listIdentities({ db }: Services, userId: string): Promise<LinkedIdentity[]> {
  const { results } = await db
    .prepare(
      `SELECT provider, label, verified_email AS verifiedEmail FROM identities WHERE user_id = ?
       ORDER BY created_at_ms`,
    )
    .bind(userId)
    .all<LinkedIdentity>();
  return results;
}

export async function hasProvedMailbox(services: Services, userId: string, email: string): Promise<boolean> {
  const identities = await listIdentities(services, userId);
  return identities.some(
    ({ verifiedEmail }) => verifiedEmail && mailboxOf(verifiedEmail) === mailboxOf(email),
  );
}

/** Keeps what a provider says today, as an address can pass to someone else. True if that is news. */
export async function updateIdentity(
  services: Services,
  userId: string,
  identity: Identity,
): Promise<boolean> {
  const { provider, subject, email, displayName } = identity;
  const verifiedEmail = identity.emailVerified ? email : null;
  const isReaddressed = 'provider = ?1 AND subject = ?2 AND +address IS NOT NULL AND +address IS NOT ?3';
  const [, updated] = await retryBatch(services.db, [
    rememberIdentities(services, 'changed', isReaddressed, provider, subject, verifiedEmail),
    services.db
      .prepare(`UPDATE identities SET label = ?1, verified_email = ?2
         WHERE provider = ?3 AND subject = ?4 AND (label IS NOT ?1 OR +verified_email IS NOT ?2)`)
      .bind(email ?? displayName, verifiedEmail, provider, subject),
    ...withdrawLostMailboxes(services, userId, { ifVouchedFor: true }),
    ...settleEmail(services, userId),
  ]);
  return Boolean(updated?.meta.changes);
}

export interface WayIn {
  userId: string;
  provider: Provider;
  address: string | null;
  verified: 0 | 1;
  /** For ordering only: it must never be told. */
  pays: 0 | 1;
}

const SELECT_BY_MAILBOX = `SELECT user_id AS userId, provider, address, verified_email IS NOT NULL AS verified,
    EXISTS (SELECT 1 FROM subscriptions WHERE user_id = identities.user_id AND +ended_at_ms IS NULL) AS pays
  FROM identities WHERE user_id IN (SELECT user_id FROM identities WHERE mailbox = ?)`;

/** The ways into the accounts that use this mailbox in any spelling, verified or as their email sign-in. */
export async function findAccountsByEmail({ db }: Services, email: string): Promise<WayIn[]> {
  return (await db.prepare(SELECT_BY_MAILBOX).bind(mailboxOf(email)).all<WayIn>()).results;
}

/** The accounts that an identity which has none is offered to join. */
export interface Offer {
  sharingEmail: WayIn[];
  /** A password reset took the identity off this account, which then had that address. */
  resetFrom: { userId: string; email: string } | undefined;
}

const SELECT_RESET_FROM = `SELECT user_id AS userId, account_email AS email, max(ended_at_ms) FROM former_identities
  WHERE provider = ? AND subject = ? AND reason = 'reset' GROUP BY provider`;

/** Who holds an identity, and what it would be offered, in one round trip. */
export async function lookUpIdentity(
  { db }: Services,
  { provider, subject, email }: Identity,
): Promise<Offer & { known: Holder | undefined }> {
  const [holders, ways, resets] = (await db.batch([
    db.prepare(SELECT_HOLDER).bind(provider, subject),
    db.prepare(SELECT_BY_MAILBOX).bind(email && mailboxOf(email)),
    db.prepare(SELECT_RESET_FROM).bind(provider, subject),
  ])) as [D1Result<HolderRow>, D1Result<WayIn>, D1Result<Offer['resetFrom']>];
  return {
    known: holders.results.map(toHolder)[0],
    sharingEmail: ways.results,
    resetFrom: resets.results[0],
  };
}

export function isOffered({ sharingEmail, resetFrom }: Offer, userId: string | undefined): boolean {
  return [...sharingEmail, resetFrom].some((account) => account && account.userId === userId);
}

export function accountExistsError(): HttpError {
  return new HttpError(
    409,
    'account_exists',
    'An account with this email already exists. Sign in to it instead.',
  );
}
