import { readFileSync } from 'node:fs';
import Stripe from 'stripe';
import { describe, expect, it } from 'vitest';
import { createStripeSandbox, type StripeSandboxState } from '../../sandbox/stripe/index.ts';
import { EVENT_NAMES } from '../../sandbox/stripe/vocabulary.ts';
import { DAY_MS } from '../../src/protocol/time.ts';

function setUp(state?: StripeSandboxState) {
  const world = { nowMs: Date.UTC(2027, 0, 31), receiverUp: true, received: [] as string[], saved: '' };
  const sandbox = createStripeSandbox({
    baseUrl: 'https://stripe.test',
    secretKey: 'sk_test_right',
    webhookSecret: 'whsec_right',
    webhookUrl: 'https://shop.test/hook',
    now: () => world.nowMs,
    state,
    onChange: (changed) => {
      world.saved = JSON.stringify(changed);
    },
    deliver: async (request) => {
      if (!world.receiverUp) return new Response(null, { status: 503 });
      const signature = request.headers.get('Stripe-Signature') ?? '';
      const body = await request.text();
      const event = Stripe.webhooks.constructEvent(
        body,
        signature,
        'whsec_right',
        300,
        undefined,
        world.nowMs,
      );
      world.received.push(event.type);
      return new Response();
    },
  });
  const client = (key: string) =>
    new Stripe(key, {
      host: 'stripe.test',
      maxNetworkRetries: 0,
      httpClient: Stripe.createFetchHttpClient((url, init) => sandbox.fetch(new Request(url, init))),
    });
  const stripe = client('sk_test_right');
  const checkout = (more: Stripe.Checkout.SessionCreateParams = {}) =>
    stripe.checkout.sessions.create({
      mode: 'subscription',
      line_items: [{ price: sandbox.priceId, quantity: 1 }],
      success_url: 'https://shop.test/done?id={CHECKOUT_SESSION_ID}',
      cancel_url: 'https://shop.test/back',
      ...more,
    });
  const post = (url: string | null, fields: Record<string, string>) =>
    sandbox.fetch(new Request(url ?? '', { method: 'POST', body: new URLSearchParams(fields) }));
  return { world, sandbox, client, stripe, checkout, post };
}

describe('the Stripe stand-in', () => {
  it('sells a subscription once, and signs its events as the SDK expects', async () => {
    const { world, stripe, checkout, post } = setUp();
    const session = await checkout({ subscription_data: { metadata: { user: 'ada' } } });

    expect((await post(session.url, { action: 'decline' })).status).toBe(402);
    const cancelled = await post(session.url, { action: 'cancel' });
    expect(cancelled.headers.get('Location')).toBe('https://shop.test/back');
    expect((await post(session.url, { action: 'pay', email: '' })).status).toBe(400);
    const paid = await post(session.url, { action: 'pay' });
    expect(paid.headers.get('Location')).toBe(`https://shop.test/done?id=${session.id}`);
    expect((await post(session.url, { action: 'pay' })).status).toBe(409);

    expect((await stripe.subscriptions.list()).data).toMatchObject([
      {
        status: 'active',
        metadata: { user: 'ada' },
        items: { data: [{ current_period_end: Date.UTC(2027, 1, 28) / 1000 }] },
      },
    ]);
    expect(world.received).toEqual([
      'customer.subscription.created',
      'invoice.paid',
      'checkout.session.completed',
    ]);
  });

  it('refuses a wrong key, an unknown parameter, an unknown price and an expired session', async () => {
    const { world, client, stripe, checkout, post } = setUp();
    await expect(client('sk_test_wrong').customers.list()).rejects.toMatchObject({ statusCode: 401 });
    await expect(stripe.rawRequest('POST', '/v1/customers', { colour: 'red' })).rejects.toMatchObject({
      code: 'parameter_unknown',
      param: 'colour',
    });
    await expect(checkout({ line_items: [{ price: 'price_no', quantity: 1 }] })).rejects.toMatchObject({
      code: 'resource_missing',
    });

    const session = await checkout();
    world.nowMs += DAY_MS;
    expect((await post(session.url, { action: 'pay' })).status).toBe(410);
    await expect(stripe.checkout.sessions.expire(session.id)).rejects.toMatchObject({ statusCode: 400 });
  });

  it('replays an idempotency key, also after a lost reply or a 500, and for the same request only', async () => {
    const { sandbox, stripe } = setUp();
    const create = (idempotencyKey: string, name = 'Ada') =>
      stripe.customers.create({ name }, { idempotencyKey });

    sandbox.controls.fail({ kind: 'lost-reply', times: 1 });
    await expect(create('a')).rejects.toMatchObject({ statusCode: 503 });
    expect(sandbox.state.customers).toEqual([await create('a')]);
    await expect(create('a', 'Bob')).rejects.toMatchObject({ rawType: 'idempotency_error' });

    sandbox.controls.fail({ kind: 'server-error', times: 1 });
    await expect(create('b')).rejects.toMatchObject({ statusCode: 500 });
    await expect(create('b')).rejects.toMatchObject({ statusCode: 500 });
  });

  it('pages subscriptions newest first, and hides cancelled ones unless asked', async () => {
    const { sandbox, stripe } = setUp();
    const customer = (await stripe.customers.create({ source: 'tok_visa' })).id;
    const ids: string[] = [];
    for (let count = 0; count < 12; count++) {
      ids.unshift((await stripe.subscriptions.create({ customer, items: [{ price: sandbox.priceId }] })).id);
    }
    await stripe.subscriptions.cancel(ids[0] ?? '');

    const all = await stripe.subscriptions.list({ status: 'all', limit: 5 }).autoPagingToArray({ limit: 99 });
    expect(all.map(({ id }) => id)).toEqual(ids);
    expect((await stripe.subscriptions.list()).data.map(({ id }) => id)).toEqual(ids.slice(1, 11));
  });

  it('carries on from its saved state: it retries events and renews by the clock', async () => {
    const first = setUp();
    first.world.receiverUp = false;
    await first.post((await first.checkout()).url, { action: 'pay' });

    const { world, sandbox, stripe } = setUp(JSON.parse(first.world.saved));
    await sandbox.controls.settle();
    expect(world.received).toContain('checkout.session.completed');
    world.nowMs += 30 * DAY_MS;
    expect((await stripe.invoices.list({ status: 'paid' })).data).toHaveLength(2);
  });

  it('refuses an invented event, API version, payment method and currency, and a subscriber with no card', async () => {
    const { sandbox, stripe, checkout } = setUp();
    const url = 'https://shop.test/other';
    const customer = (await stripe.customers.create()).id;
    for (const call of [
      () => stripe.webhookEndpoints.create({ url, enabled_events: ['invoice.settled'] }),
      () => stripe.webhookEndpoints.create({ url, enabled_events: ['*'], api_version: '2026-13-01.fig' }),
      () => stripe.customers.list({}, { apiVersion: '2026-13-01.fig' }),
      () => checkout({ allowed_payment_method_types: ['credit_card'] }),
      () => stripe.prices.create({ currency: 'usb', unit_amount: 1, product_data: { name: 'Pro' } }),
      () => stripe.subscriptions.create({ customer, items: [{ price: sandbox.priceId }] }),
    ]) {
      await expect(call(), String(call)).rejects.toMatchObject({ statusCode: 400 });
    }
    const types = readFileSync('node_modules/stripe/esm/resources/WebhookEndpoints.d.ts', 'utf8');
    expect(EVENT_NAMES.filter((name) => !types.includes(`'${name}'`))).toEqual([]);
  });

  it('wants a tax code where Managed Payments is on by default, unless a session turns it off', async () => {
    const { sandbox, checkout } = setUp();
    sandbox.controls.configure({ managedPayments: true });
    await expect(checkout()).rejects.toThrow('tax code');
    expect(await checkout({ managed_payments: { enabled: false } })).toMatchObject({ status: 'open' });
  });

  it('retries a renewal until it gives up, and then only drafts invoices, so paying the old one restores nothing', async () => {
    const { world, sandbox, stripe, checkout, post } = setUp();
    sandbox.controls.configure({ afterRetries: 'unpaid' });
    await post((await checkout()).url, { action: 'pay' });
    const [subscription] = sandbox.state.subscriptions;
    sandbox.state.cardsByCustomer[subscription.customer] = 'declines';
    world.nowMs += 62 * DAY_MS;
    const [draft, debt] = (await stripe.invoices.list()).data;
    expect([draft, debt]).toMatchObject([
      { status: 'draft', auto_advance: false, hosted_invoice_url: null },
      { status: 'open', attempt_count: 4, next_payment_attempt: null },
    ]);
    await expect(stripe.invoices.voidInvoice(draft.id)).rejects.toMatchObject({ statusCode: 400 });
    expect((await post(debt.hosted_invoice_url, { action: 'pay' })).status).toBe(303);
    expect(subscription.status).toBe('unpaid');
  });

  it('does not retry a renewal that waits for 3-D Secure', async () => {
    const { world, sandbox, stripe, checkout, post } = setUp();
    await post((await checkout()).url, { action: 'pay' });
    await sandbox.controls.challengeRenewal(sandbox.state.subscriptions[0].id);
    world.nowMs += 20 * DAY_MS;
    const [debt] = (await stripe.invoices.list()).data;
    expect(debt).toMatchObject({ status: 'open', attempt_count: 1, next_payment_attempt: null });
    expect(world.received).toContain('invoice.payment_action_required');
  });

  it('answers 429 when it is told to limit the rate', async () => {
    const { sandbox, stripe } = setUp();
    sandbox.controls.fail({ kind: 'rate-limited' });
    await expect(stripe.customers.list()).rejects.toMatchObject({ statusCode: 429, code: 'rate_limit' });
  });

  it('refunds a payment in a state that the first release saved, and no more than was paid', async () => {
    const first = setUp();
    await first.post((await first.checkout()).url, { action: 'pay' });
    const { settings, cardsByCustomer, invoicePayments, paymentIntents, charges, disputes, ...released } =
      JSON.parse(first.world.saved);
    const { sandbox, stripe } = setUp({ ...released, decliningCustomerIds: [] });
    await sandbox.controls.refundPart(released.subscriptions[0].id, 100);
    const [charge] = (await stripe.charges.list()).data;
    expect(charge).toMatchObject({ amount_refunded: 100, refunded: false });
    await expect(stripe.refunds.create({ charge: charge.id, amount: 401 })).rejects.toMatchObject({
      param: 'amount',
    });
    await sandbox.controls.renew(released.subscriptions[0].id);
    expect(sandbox.state.subscriptions[0].status).toBe('active');
  });

  it('says on each page that it is a sandbox, and keeps an email as text', async () => {
    const { sandbox, stripe, checkout } = setUp();
    const customer = (await stripe.customers.create({ email: '"><b>@example.com' })).id;
    const portal = await stripe.billingPortal.sessions.create({ customer });
    for (const url of [(await checkout({ customer })).url, portal.url, 'https://stripe.test/nowhere']) {
      const page = await (await sandbox.fetch(new Request(url ?? ''))).text();
      expect(page).toMatch(/sandbox.*no money moves/);
      expect(page).not.toContain('<b>');
    }
  });
});
