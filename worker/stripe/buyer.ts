import type { Provider } from '../../src/protocol/session.ts';
import { retryBatch } from '../core/dropped-writes.ts';
import type { Services } from '../core/services.ts';
import { type BillingAccount, ensuringBillingAccount } from './accounts.ts';
import { type SignIn, storedSignIns } from './sign-in-copy.ts';
import { RECONCILED } from './sync-store.ts';

export interface OwnAddress {
  address: string;
  mailbox: string;
  /** The account no longer has a `former` one, which it had verified, or a `dropped` one, which it had not. */
  state: 'verified' | 'unverified' | 'former' | 'dropped';
}

/** Something that ties a buyer to a subscription, or to an account that may have one. */
export type Lead =
  | { via: 'unclaimed'; subscriptionId: string; mailbox: string }
  /** Unclaimed, and its lost account had this sign-in or mailbox, but not as one that resets the password. */
  | { via: 'lost'; subscriptionId: string; mailbox?: string }
  /** The account signs in with this mailbox. Or, `earlier`, it once did, or has its receipts sent there. */
  | { via: 'mailbox' | 'earlier'; userId: string; mailbox: string; customerId?: string }
  /** The buyer's sign-in was taken off that account, which then had `accountEmail`. Or the other way round. */
  | {
      via: 'unlinked' | 'moved';
      userId: string;
      provider: Provider;
      accountEmail: string | null;
      customerId?: string;
    }
  /** The buyer is in this team, or owns it, and it is still billed. */
  | { via: 'team'; name: string }
  /** The buyer is a new team, whose owner was handed another that is still billed. */
  | { via: 'heir' }
  /** The buyer's own, under a customer that D1 has forgotten. */
  | { via: 'forgotten'; customerId: string; ownsCustomer: boolean };

export interface Buyer {
  account: BillingAccount;
  addresses: OwnAddress[];
  /** By a provider, present and former. */
  signIns: SignIn[];
  leads: Lead[];
  /** False from a restore until the cron has been through all of Stripe's subscriptions. */
  isReconciled: boolean;
  /** Whether this server has an unclaimed subscription that some mailbox could claim. */
  isAnyUnclaimed: boolean;
}

const SELECT_ADDRESSES = `SELECT address, mailbox, iif(verified_email IS NULL, 'unverified', 'verified') AS state
  FROM identities WHERE user_id = ?1 AND +mailbox IS NOT NULL
  UNION ALL SELECT address, mailbox, iif(verified, 'former', 'dropped')
  FROM former_identities WHERE user_id = ?1 AND +mailbox IS NOT NULL`;

const OWN_SIGN_INS = `(SELECT provider || ':' || subject FROM identities WHERE user_id = ?1
  UNION ALL SELECT provider || ':' || subject FROM former_identities WHERE user_id = ?1)`;

const OWN_MAILBOXES = `(SELECT mailbox FROM identities WHERE user_id = ?1
  UNION ALL SELECT mailbox FROM former_identities WHERE user_id = ?1)`;

/** Each is a statement of its own, as D1 allows only five in one UNION. */
const LEAD_QUERIES = [
  `SELECT json_object('via', 'unclaimed', 'subscriptionId', id, 'mailbox', mailbox) AS lead
    FROM unclaimed_subscriptions WHERE mailbox IN ${OWN_MAILBOXES}`,
  `SELECT json_object('via', iif(claims, 'unclaimed', 'lost'), 'subscriptionId', subscription_id,
      'mailbox', tie) AS lead
    FROM unclaimed_ties WHERE tie IN ${OWN_MAILBOXES}`,
  `SELECT json_object('via', 'lost', 'subscriptionId', subscription_id) AS lead
    FROM unclaimed_ties WHERE tie IN ${OWN_SIGN_INS}`,
  `SELECT json_object('via', 'mailbox', 'userId', user_id, 'mailbox', mailbox) AS lead
    FROM identities WHERE mailbox IN ${OWN_MAILBOXES} AND user_id != ?1`,
  `SELECT json_object('via', 'unlinked', 'userId', other.user_id, 'provider', provider,
      'accountEmail', account_email) AS lead
    FROM identities AS own CROSS JOIN former_identities AS other USING (provider, subject)
    WHERE own.user_id = ?1 AND other.user_id != ?1 AND provider != 'email'`,
  ...['identities', 'former_identities'].map(
    (table) => `SELECT json_object('via', 'moved', 'userId', other.user_id, 'provider', provider,
      'accountEmail', NULL) AS lead
    FROM former_identities AS own CROSS JOIN ${table} AS other USING (provider, subject)
    WHERE own.user_id = ?1 AND other.user_id != ?1 AND provider != 'email'`,
  ),
  `SELECT json_object('via', 'earlier', 'userId', user_id, 'mailbox', mailbox) AS lead
    FROM former_identities WHERE mailbox IN ${OWN_MAILBOXES} AND user_id != ?1`,
  `SELECT json_object('via', 'team', 'name', display_name) AS lead FROM users
    WHERE id IN (SELECT team_id FROM team_members WHERE user_id = ?1 UNION ALL SELECT id FROM teams WHERE owner_id = ?1)
    AND EXISTS (SELECT 1 FROM subscriptions WHERE user_id = users.id AND +ended_at_ms IS NULL)`,
  // A team that a restore has lost, and that was founded again.
  `SELECT json_object('via', 'forgotten', 'customerId', customer_id, 'ownsCustomer', json('true')) AS lead
    FROM unclaimed_subscriptions WHERE former_user_id = ?1`,
];

/** All that D1 knows before a sale, in the one trip that makes the billing account. Null for no user of ours. */
export async function readBuyer(services: Services, userId: string): Promise<Buyer | null> {
  const { db } = services;
  const [, accounts, addresses, unclaimed, passes, ...leads] = (await retryBatch(db, [
    ...ensuringBillingAccount(services, userId),
    db.prepare(SELECT_ADDRESSES).bind(userId),
    db.prepare('SELECT 1 WHERE (SELECT max(mailbox) FROM unclaimed_subscriptions) IS NOT NULL'),
    db.prepare(RECONCILED),
    ...LEAD_QUERIES.map((sql) => db.prepare(sql).bind(userId)),
  ])) as [
    D1Result,
    D1Result<BillingAccount>,
    D1Result<OwnAddress>,
    D1Result,
    D1Result,
    ...D1Result<{ lead: string }>[],
  ];
  const [account] = accounts.results;
  if (!account) return null;
  return {
    account,
    addresses: addresses.results,
    signIns: storedSignIns(account.signIns).filter(({ provider }) => provider !== 'email'),
    leads: leads.flatMap(({ results }) => results).map(({ lead }) => JSON.parse(lead)),
    isReconciled: passes.results.length > 0,
    isAnyUnclaimed: unclaimed.results.length > 0,
  };
}
