import { afterEach, describe, expect, it, vi } from 'vitest';
import { setUpStripe } from '../../cli/deploy/stripe.ts';
import type { Deployment } from '../../cli/remote/record.ts';
import { createStripeSandbox } from '../../sandbox/stripe/index.ts';

const URL_OF_WORKER = 'https://license.example.com';
const STRIPE_API_URL = 'https://stripe.example.com';

function openAccount() {
  const secretKey = 'sk_test_sandbox';
  const sandbox = createStripeSandbox({
    baseUrl: STRIPE_API_URL,
    secretKey,
    webhookUrl: 'https://other.example.com/webhooks/stripe',
    webhookSecret: 'whsec_other',
    now: Date.now,
    deliver: async () => new Response(),
  });
  vi.stubGlobal('fetch', (url, init) => sandbox.fetch(new Request(url, init)));
  const record: Deployment = { version: 1, name: 'shop', settingNames: [], secrets: {} };
  return {
    ...sandbox,
    record,
    made: () => {
      const { webhookEndpoints, prices, portalConfigurations = [] } = sandbox.state;
      return [webhookEndpoints, prices, portalConfigurations].map((objects) =>
        objects.filter(({ metadata }) => metadata.specflow_deployment),
      );
    },
    setUp: (plain = {}, { url = URL_OF_WORKER, hasWebhookSecret = false } = {}) =>
      setUpStripe({
        secretKey,
        plain: { STRIPE_API_URL, ...plain },
        deployment: { ...record, url },
        hasWebhookSecret,
        save: (changes) => Object.assign(record, changes),
      }),
  };
}

afterEach(() => vi.unstubAllGlobals());

describe('setting up Stripe', () => {
  const calls = ['GET', 'POST'].flatMap((method) =>
    ['webhook_endpoints', 'prices', 'billing_portal'].map((path) => `${method} /v1/${path}`),
  );

  it.each(calls.flatMap((call) => ['lost-reply', 'no-error-key'].map((kind) => [kind, call])))(
    'makes one of everything after %s at %s',
    async (kind, call) => {
      const account = openAccount();
      account.controls.fail({ match: new RegExp(call), kind, times: 1 });
      await expect(account.setUp()).rejects.toThrow(/^Stripe (could not be set up|gave no usable answer)/);
      const settings = await account.setUp();

      expect(await account.setUp()).toEqual(settings);
      expect(account.made()).toMatchObject([
        [{ id: account.record.webhookEndpointId }],
        [{ id: settings.STRIPE_PRICE_ID, unit_amount: 500 }],
        [{ id: settings.STRIPE_PORTAL_CONFIGURATION_ID }],
      ]);
      expect(account.record.secrets.STRIPE_WEBHOOK_SECRET).toMatch(/^whsec_/);
    },
  );

  it('sells a new amount as the same product, and goes back to an archived price', async () => {
    const account = openAccount();
    const first = await account.setUp();
    await account.setUp({ CARD_PRICE_CENTS: '900' });
    const [, [old, raised]] = account.made();
    expect(raised).toMatchObject({ unit_amount: 900, product: old.product });

    old.active = false;
    expect(await account.setUp()).toEqual(first);
    expect(old.active).toBe(true);
  });

  it('makes a price for each plan on one product, and prepares what is there for tax', async () => {
    const account = openAccount();
    const before = await account.setUp();
    const plain = { YEARLY_PRICE_CENTS: '4800', LIFETIME_PRICE_CENTS: '12000', TAX_MODE: 'stripe' };
    const settings = await account.setUp(plain);
    expect(await account.setUp(plain)).toEqual(settings);
    const [, prices, [portal]] = account.made();
    const alike = { product: prices[0].product, tax_behavior: 'exclusive' };
    expect(prices).toMatchObject([
      { ...alike, id: before.STRIPE_PRICE_ID },
      { ...alike, id: settings.STRIPE_YEARLY_PRICE_ID, unit_amount: 4800, recurring: { interval: 'year' } },
      { ...alike, id: settings.STRIPE_LIFETIME_PRICE_ID, unit_amount: 12_000, recurring: null },
    ]);
    expect(account.state.products.at(-1).tax_code).toBe('txcd_10202000');
    expect(portal.features.customer_update.allowed_updates).toContain('tax_id');
  });

  it('makes the prices of a seat, with the year discounted as one person’s is', async () => {
    const account = openAccount();
    const settings = await account.setUp({ TEAM_SEAT_PRICE_CENTS: '800', YEARLY_PRICE_CENTS: '4800' });
    expect(account.made()[1].slice(-2)).toMatchObject([
      { id: settings.STRIPE_SEAT_PRICE_ID, unit_amount: 800, recurring: { interval: 'month' } },
      { id: settings.STRIPE_YEARLY_SEAT_PRICE_ID, unit_amount: 7680, recurring: { interval: 'year' } },
    ]);
  });

  it("adds the events that an endpoint lacks, and keeps the operator's own", async () => {
    const account = openAccount();
    await account.setUp();
    const [[endpoint]] = account.made();
    endpoint.enabled_events = ['invoice.paid', 'invoice.upcoming'];
    await account.setUp({}, { hasWebhookSecret: true });
    expect(endpoint.enabled_events).toEqual(
      expect.arrayContaining([
        'invoice.upcoming',
        'invoice.paid',
        'charge.refunded',
        'charge.dispute.created',
      ]),
    );
  });

  it("makes nothing with a key that cannot see the Worker's endpoint", async () => {
    const account = openAccount();
    await expect(account.setUp({}, { hasWebhookSecret: true })).rejects.toThrow('have no endpoint');
    expect(account.made()).toEqual([[], [], []]);
  });

  it('asks for the secret of an endpoint that is not its own, and does not delete it', async () => {
    const account = openAccount();
    await expect(account.setUp({}, { url: 'https://other.example.com' })).rejects.toThrow(
      'deploy.env as STRIPE_WEBHOOK_SECRET',
    );
    expect(account.state.webhookEndpoints).toHaveLength(1);
  });
});
