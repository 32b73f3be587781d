import { HOUR_MS } from '../../src/protocol/time.ts';
import { retryBatch } from '../core/dropped-writes.ts';
import type { Services } from '../core/services.ts';
import { mailboxOf, normalizeEmail } from '../users/email-address.ts';
import { isTeamId } from '../users/team-id.ts';
import { ensuringBillingAccount, findBillingAccount, swapStripeId } from './accounts.ts';
import {
  ask,
  type Billing,
  CreatedSchema,
  connectBilling,
  isMissing,
  StripeFailure,
  USER_METADATA_KEY,
} from './client.ts';
import { type Customer, CustomerSchema, listCustomers } from './customer.ts';
import {
  type Copy,
  changedAtMs,
  copyAsMetadata,
  NO_COPY,
  readCopy,
  SIGN_INS_SQL,
  type SignIn,
  type StoredSignIn,
  storedSignIns,
} from './sign-in-copy.ts';
import { hasEnded } from './subscription.ts';
import { RECONCILED, storedSubscriptions } from './sync-store.ts';
import { NO_OWNER, ownerAsMetadata } from './team-owner.ts';

const ACCOUNTS_PER_RUN = 10;

/** What the copy has and D1 has lost. A copy that is merely behind must not bring back what was removed since. */
function lostSignIns(copy: Copy, stored: StoredSignIn[]): SignIn[] {
  return copy.signIns.filter(({ provider, subject, address, proof }) => {
    const known = stored.filter(
      (own) => own.provider === provider && own.subject === subject && (!address || own.address === address),
    );
    if (known.length === 0) return true;
    if (proof !== 'resets' || known.some((own) => own.proof === 'resets')) return false;
    return copy.changedAtMs > changedAtMs(known.some(({ isPresent }) => isPresent) ? stored : known);
  });
}

/** Keeps, as former sign-ins of the account, those that only its customer at Stripe still knows of. */
export async function recallSignIns(services: Services, userId: string, customer: Customer): Promise<void> {
  const { db } = services;
  const account = await findBillingAccount(services, 'user_id', userId);
  if (!account || isTeamId(userId)) return;
  const stored = storedSignIns(account.signIns);
  const copy = readCopy(customer.metadata);
  // The copy that came with a claimed subscription is of another account, and must not open this one.
  if (copy.userId !== userId) for (const signIn of copy.signIns) signIn.proof = 'none';
  const rows = lostSignIns(copy, stored).map((signIn) => ({
    ...signIn,
    reason: signIn.proof === 'resets' ? 'restore' : 'recalled',
  }));
  const receipts = customer.email && normalizeEmail(customer.email);
  if (
    receipts &&
    !stored.some(({ address, subject, isPresent }) => address === receipts && (isPresent || !subject))
  ) {
    rows.push({ provider: 'email', subject: '', address: receipts, proof: 'none', reason: 'receipts' });
  }
  if (rows.length === 0) return;
  // Of two rows for one address the first is kept.
  const rank = ({ proof }: SignIn): number => ['resets', 'verified', 'none'].indexOf(proof);
  rows.sort((a, b) => rank(a) - rank(b));
  // A mailbox from before the holder last settled who gets in stays withdrawn, even if they do so just now.
  const insert = db.prepare(
    `INSERT INTO former_identities (user_id, provider, subject, address, mailbox, verified, reason, ended_at_ms)
     SELECT id, ?2, ?3, ?4, ?5, ?6, iif(?7 = 'restore' AND ?8 < ways_in_settled_at_ms, 'recalled', ?7), ?8
     FROM users WHERE id = ?1
     ON CONFLICT DO UPDATE SET reason = ?7, verified = 1, ended_at_ms = ?8
     WHERE excluded.reason = 'restore' AND ended_at_ms < ?8`,
  );
  await db.batch(
    rows.map(({ provider, subject, address, proof, reason }) => {
      const verified = Number(proof !== 'none');
      return insert.bind(
        userId,
        provider,
        subject,
        address,
        address && mailboxOf(address),
        verified,
        reason,
        copy.changedAtMs,
      );
    }),
  );
}

export function retrieveCustomer({ stripe }: Billing, customerId: string): Promise<Customer> {
  return ask(CustomerSchema, stripe.customers.retrieve(customerId));
}

/** Has the cron read and write the account's copy, as soon as it has a customer. */
export function markCopyDue({ db }: Services, userId: string): D1PreparedStatement {
  return db.prepare('UPDATE billing_accounts SET sign_ins_due_at_ms = 0 WHERE user_id = ?').bind(userId);
}

/** What a restore has lost is the newest, so the account's customer is looked for there. */
async function relinkCustomer(billing: Billing, userId: string): Promise<Customer | undefined> {
  // If it is not found now, the change waits in this row until reconciling finds it.
  await retryBatch(billing.db, [...ensuringBillingAccount(billing, userId), markCopyDue(billing, userId)]);
  const [customer, another] = (await listCustomers(billing)).filter(
    ({ metadata }) => metadata[USER_METADATA_KEY] === userId,
  );
  // Of two, only reconciling can tell which one pays.
  if (!customer || another) return undefined;
  await swapStripeId(billing, userId, 'customer_id', { previous: null, next: customer.id });
  return customer;
}

/**
 * Until reconciling has caught up with a restore, this finds the account's customer and what it knows, so that
 * a change of sign-ins reaches it. A failure at Stripe must not hold up the change.
 */
export async function recallAfterRestore(services: Services, userId: string): Promise<void> {
  if (!services.config.stripe) return;
  const behind = await services.db
    .prepare(
      `SELECT (SELECT customer_id FROM billing_accounts WHERE user_id = ?) AS customerId
       WHERE NOT EXISTS (${RECONCILED})`,
    )
    .bind(userId)
    .first<{ customerId: string | null }>();
  if (!behind) return;
  try {
    const billing = connectBilling(services);
    const customer = await (behind.customerId
      ? retrieveCustomer(billing, behind.customerId)
      : relinkCustomer(billing, userId));
    if (customer) await recallSignIns(services, userId, customer);
  } catch (error) {
    if (!(error instanceof StripeFailure)) throw error;
  }
}

/** The account's own, and those of subscriptions that it was given. */
export async function customersOf(services: Services, userId: string, ownId: string): Promise<Set<string>> {
  const running = (await storedSubscriptions(services, userId)).filter((found) => !hasEnded(found));
  return new Set([ownId, ...running.map(({ customerId }) => customerId)]);
}

/** Gives the sign-ins as they were copied. A team has its owner in their place. */
async function copyTo(billing: Billing, userId: string, customerId: string): Promise<string | undefined> {
  const customer = await retrieveCustomer(billing, customerId);
  await recallSignIns(billing, userId, customer);
  const account = await findBillingAccount(billing, 'user_id', userId);
  if (account && !customer.deleted) {
    const metadata = isTeamId(userId)
      ? await ownerAsMetadata(billing, userId)
      : copyAsMetadata(userId, storedSignIns(account.signIns));
    await ask(CreatedSchema, billing.stripe.customers.update(customerId, { metadata }));
  }
  return account?.signIns;
}

/** Brings the copy at Stripe up to date. Where Stripe fails, the cron tries again in an hour. */
export async function copySignInsToStripe(services: Services, userId: string): Promise<void> {
  const { db, config, now } = services;
  const account = config.stripe && (await findBillingAccount(services, 'user_id', userId));
  if (!account?.customerId) return;
  let copied: string | undefined;
  let retryAtMs: number | null = null;
  for (const id of await customersOf(services, userId, account.customerId)) {
    try {
      const signIns = await copyTo(connectBilling(services), userId, id);
      copied ??= signIns;
    } catch (error) {
      if (!(error instanceof StripeFailure)) throw error;
      if (!isMissing(error)) retryAtMs = now() + HOUR_MS;
    }
  }
  // If they have changed again, this call may have overwritten a newer copy.
  await db
    .prepare(
      `UPDATE billing_accounts SET sign_ins_due_at_ms = iif(${SIGN_INS_SQL} IS ?2, ?3, ?4) WHERE user_id = ?1`,
    )
    .bind(userId, copied ?? account.signIns, retryAtMs, now())
    .run();
}

/** A change that does not reach Stripe would be lost for good in a further restore. */
export async function passSignInChangeToStripe(services: Services, userId: string): Promise<void> {
  if (!services.config.stripe) return;
  const account = await findBillingAccount(services, 'user_id', userId);
  if (!account?.customerId) await recallAfterRestore(services, userId);
  await copySignInsToStripe(services, userId);
}

export async function copyDueSignInsToStripe(services: Services): Promise<void> {
  const { results } = await services.db
    .prepare(
      `SELECT user_id FROM billing_accounts WHERE sign_ins_due_at_ms <= ? AND customer_id IS NOT NULL
       ORDER BY sign_ins_due_at_ms LIMIT ?`,
    )
    .bind(services.now(), ACCOUNTS_PER_RUN)
    .all<{ user_id: string }>();
  for (const { user_id } of results) await copySignInsToStripe(services, user_id);
}

/** For an account or a team that is being deleted. */
export async function eraseCopies({ stripe }: Billing, customerIds: Set<string>): Promise<void> {
  const metadata = { ...NO_COPY, ...NO_OWNER };
  for (const id of customerIds) {
    await ask(CreatedSchema, stripe.customers.update(id, { metadata })).catch((error: unknown) => {
      if (!isMissing(error)) throw error;
    });
  }
}
