// Stripe outlasts a restore, so the customer of a team that was handed over names its heir.
import { sha256 } from '../core/secrets.ts';
import type { Services } from '../core/services.ts';
import { ask, type Billing, refusalOf } from './client.ts';
import { type Customer, CustomersSchema } from './customer.ts';

export const NO_OWNER = { specflow_owner_id: '', specflow_owner_mailbox: '' };

/** The verified mailbox is for an heir whose account is lost too. */
export async function ownerAsMetadata({ db }: Services, teamId: string): Promise<typeof NO_OWNER> {
  const owner = await db
    .prepare(
      `SELECT owner_id AS id, (SELECT min(+mailbox) FROM identities
         WHERE user_id = owner_id AND +verified_email NOT NULL) AS mailbox FROM teams WHERE id = ?`,
    )
    .bind(teamId)
    .first<{ id: string; mailbox: string | null }>();
  return {
    specflow_owner_id: owner?.id ?? '',
    specflow_owner_mailbox: owner?.mailbox ? await sha256(owner.mailbox) : '',
  };
}

/** The customers of the teams that were last handed to this team's owner. */
export async function findInherited(billing: Billing, teamId: string): Promise<Customer[]> {
  const query = Object.entries(await ownerAsMetadata(billing, teamId))
    .flatMap(([key, value]) => (value ? `metadata['${key}']:'${value}'` : []))
    .join(' OR ');
  try {
    return (await ask(CustomersSchema, billing.stripe.customers.search({ query }))).data;
  } catch (error) {
    // Stripe has no search for sellers in India.
    if (refusalOf(error)?.statusCode === 400) return [];
    throw error;
  }
}
