import { Hono } from 'hono';
import * as v from 'valibot';
import { cardOf, endSubscription } from './collection.ts';
import { emit } from './events.ts';
import {
  createCustomer,
  expireSession,
  hasEnded,
  scheduleCancellation,
  startSubscription,
} from './lifecycle.ts';
import * as p from './params.ts';
import { changeQuantity, quantityEntries } from './quantities.ts';
import type { Account, Subscription } from './state.ts';

const StatusFilterSchema = v.picklist([
  'all',
  'ended',
  'active',
  'trialing',
  'past_due',
  'unpaid',
  'paused',
  'canceled',
  'incomplete',
  'incomplete_expired',
]);

/** Stripe's test token for a card that works. */
const source = v.optional(v.literal('tok_visa'));

function hasStatus(subscription: Subscription, filter: string | undefined): boolean {
  if (filter === undefined) return subscription.status !== 'canceled';
  return filter === 'all' || (filter === 'ended' ? hasEnded(subscription) : subscription.status === filter);
}

/** Customers, with their subscriptions. */
export function customersApi(account: Account): Hono {
  const { state } = account;
  const api = new Hono();

  api.post('/customers', async (c) => {
    const entries = { email: v.nullish(p.email, null), name: v.nullish(p.text, null), metadata: p.metadata };
    const { source: card, ...details } = await p.readParams(c, { ...entries, source });
    const customer = createCustomer(account, details);
    if (card) state.cardsByCustomer[customer.id] = 'works';
    return c.json(customer);
  });
  api.get('/customers', async (c) => {
    const params = await p.readParams(c, { ...p.paging, email: v.optional(p.text) });
    return c.json(p.listPage(c, state.customers, params, ({ email }) => p.passes(params.email, email)));
  });
  // Of the query language, only alternatives of metadata. Stripe's index lags by up to a minute, and this does not.
  api.get('/customers/search', async (c) => {
    const { query } = await p.readParams(c, { query: p.text });
    const clauses = query.split(' OR ').map((clause) => {
      const [, key, value] = /^metadata\['(\w+)'\]:'([^']+)'$/.exec(clause) ?? [];
      if (!key) throw new p.Refusal(400, 'The search query could not be read.', { param: 'query' });
      return { key, value };
    });
    const page = p.listPage(c, state.customers, { limit: 10 }, ({ metadata }) =>
      clauses.some(({ key, value }) => metadata[key] === value),
    );
    return c.json({ ...page, object: 'search_result' });
  });
  api.get('/customers/:id', async (c) => {
    await p.readParams(c, {});
    const id = c.req.param('id');
    if (state.deletedCustomerIds.includes(id)) return c.json({ id, object: 'customer', deleted: true });
    const invoice_settings = { default_payment_method: state.cardsByCustomer[id] ? 'pm_sandbox' : null };
    return c.json({ ...p.find(state.customers, 'customer', id), invoice_settings });
  });
  api.post('/customers/:id', async (c) => {
    const entries = { email: v.optional(p.email), name: v.optional(p.text), metadata: p.metadata };
    const { source: card, ...params } = await p.readParams(c, { ...entries, source });
    const customer = p.find(state.customers, 'customer', c.req.param('id'));
    if (card) state.cardsByCustomer[customer.id] = 'works';
    const metadata = p.mergeMetadata(customer.metadata, params.metadata);
    return c.json(Object.assign(customer, params, { metadata }));
  });
  api.delete('/customers/:id', (c) => {
    const { id, object } = p.find(state.customers, 'customer', c.req.param('id'));
    for (const subscription of state.subscriptions) {
      if (subscription.customer === id && !hasEnded(subscription)) {
        endSubscription(account, subscription, account.nowSeconds());
      }
    }
    for (const session of state.checkoutSessions) {
      if (session.customer === id && session.status === 'open') expireSession(account, session);
    }
    state.customers = state.customers.filter((customer) => customer.id !== id);
    state.deletedCustomerIds.push(id);
    return c.json({ id, object, deleted: true });
  });

  api.post('/subscriptions', async (c) => {
    const params = await p.readParams(c, {
      customer: p.text,
      items: v.strictObject({ 0: v.strictObject({ price: p.text }) }),
      trial_period_days: v.optional(p.integer(0, 730), '0'),
      metadata: p.metadata,
    });
    const { id } = p.find(state.customers, 'customer', params.customer, 'customer');
    if (params.trial_period_days === 0 && cardOf(account, id) !== 'works') {
      throw new p.Refusal(400, 'This customer has no payment method that can be charged.', {
        code: 'resource_missing',
      });
    }
    const order = { priceId: params.items[0].price, quantity: 1, trialDays: params.trial_period_days };
    return c.json(startSubscription(account, id, { ...order, metadata: params.metadata }));
  });
  api.get('/subscriptions', async (c) => {
    const params = await p.readParams(c, {
      ...p.paging,
      customer: v.optional(p.text),
      price: v.optional(p.text),
      status: v.optional(StatusFilterSchema),
    });
    if (params.customer && !state.deletedCustomerIds.includes(params.customer)) {
      p.find(state.customers, 'customer', params.customer, 'customer');
    }
    const matches = (subscription: Subscription): boolean =>
      p.passes(params.customer, subscription.customer) &&
      p.passes(params.price, subscription.items.data[0].price.id) &&
      hasStatus(subscription, params.status);
    return c.json(p.listPage(c, state.subscriptions, params, matches));
  });
  api.get('/subscriptions/:id', async (c) => {
    await p.readParams(c, {});
    return c.json(p.find(state.subscriptions, 'subscription', c.req.param('id')));
  });
  api.post('/subscriptions/:id', async (c) => {
    const params = await p.readParams(c, {
      cancel_at_period_end: v.optional(p.flag),
      metadata: p.metadata,
      cancellation_details: v.optional(v.strictObject({ comment: p.text })),
      ...quantityEntries,
    });
    const subscription = p.find(state.subscriptions, 'subscription', c.req.param('id'));
    if (params.items) changeQuantity(account, subscription, params);
    if (params.cancel_at_period_end !== undefined) {
      if (hasEnded(subscription)) {
        throw new p.Refusal(400, 'A canceled subscription can only update its metadata.');
      }
      scheduleCancellation(account, subscription, params.cancel_at_period_end);
      subscription.cancel_at_period_end = params.cancel_at_period_end;
    }
    if (subscription.cancellation_details)
      Object.assign(subscription.cancellation_details, params.cancellation_details);
    subscription.metadata = p.mergeMetadata(subscription.metadata, params.metadata);
    emit(account, 'customer.subscription.updated', subscription);
    return c.json(subscription);
  });
  api.delete('/subscriptions/:id', async (c) => {
    const details = v.optional(v.strictObject({ comment: v.optional(p.text) }));
    const params = await p.readParams(c, { cancellation_details: details });
    const running = state.subscriptions.filter((subscription) => !hasEnded(subscription));
    const subscription = p.find(running, 'subscription', c.req.param('id'));
    endSubscription(account, subscription, account.nowSeconds(), params.cancellation_details);
    return c.json(subscription);
  });

  return api;
}
