import * as v from 'valibot';
import { type BillingAccount, swapStripeId } from './accounts.ts';
import {
  ask,
  type Billing,
  CreatedSchema,
  createOnce,
  isMissing,
  refusalOf,
  USER_METADATA_KEY,
} from './client.ts';
import { copyAsMetadata, storedSignIns } from './sign-in-copy.ts';

export const CustomerSchema = v.object({
  id: v.string(),
  deleted: v.optional(v.boolean(), false),
  email: v.nullish(v.string(), null),
  metadata: v.optional(v.record(v.string(), v.string()), {}),
});
export type Customer = v.InferOutput<typeof CustomerSchema>;

/** An operator can delete a customer in Stripe's dashboard, or move from test keys to live ones. */
export async function customerState(
  { stripe }: Billing,
  customerId: string,
): Promise<'present' | 'deleted' | 'unknown'> {
  try {
    return (await ask(CustomerSchema, stripe.customers.retrieve(customerId))).deleted ? 'deleted' : 'present';
  } catch (error) {
    if (isMissing(error)) return 'unknown';
    throw error;
  }
}

/** Gives the account a new customer. Of requests that race, all end up with the same one. */
export async function linkNewCustomer(
  billing: Billing,
  { userId, customerId, email, signIns }: BillingAccount,
): Promise<BillingAccount | null> {
  const { stripe } = billing;
  const metadata = { [USER_METADATA_KEY]: userId, ...copyAsMetadata(userId, storedSignIns(signIns)) };
  const create = (key: string, details: { email?: string }): Promise<{ id: string }> =>
    createOnce(`${key}:${userId}:${customerId}`, (options) =>
      ask(CreatedSchema, stripe.customers.create({ ...details, metadata }, options)),
    );

  const customer = await create('customer', { email: email ?? undefined }).catch((error: unknown) => {
    // An address that Stripe will not take must not keep its owner from paying: Checkout asks for another.
    if (refusalOf(error)?.param === 'email') return create('customer-no-email', {});
    throw error;
  });
  const account = await swapStripeId(billing, userId, 'customer_id', {
    previous: customerId,
    next: customer.id,
  });
  if (account?.customerId !== customer.id) await ask(CreatedSchema, stripe.customers.del(customer.id));
  return account;
}

export const CustomersSchema = v.object({ data: v.array(CustomerSchema) });

/** The newest hundred. */
export async function listCustomers({ stripe }: Billing, email?: string): Promise<Customer[]> {
  return (await ask(CustomersSchema, stripe.customers.list({ email, limit: 100 }))).data;
}
