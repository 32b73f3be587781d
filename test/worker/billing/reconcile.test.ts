import { beforeEach, describe, expect, it } from 'vitest';
import { DAY_MS, MINUTE_MS } from '../../../src/protocol/time.ts';
import { readConfig } from '../../../worker/config.ts';
import { randomSecret, sha256 } from '../../../worker/core/secrets.ts';
import { WEBHOOK_EVENTS } from '../../../worker/stripe/events.ts';
import { claimSubscription, listUnclaimed } from '../../../worker/stripe/unclaimed.ts';
import { openShop, STRIPE_ORIGIN, watchDatabase } from './shop.ts';

let shop: Awaited<ReturnType<typeof openShop>>;
const run = (sql: string, ...values: unknown[]) =>
  shop.worker.db
    .prepare(sql)
    .bind(...values)
    .all();

async function emptyLicenseTables() {
  for (const table of [
    'user_licenses',
    'subscriptions',
    'billing_accounts',
    'unclaimed_subscriptions',
    'reconcile_progress',
  ]) {
    await run(`DELETE FROM ${table}`);
  }
}

beforeEach(async () => {
  shop = await openShop();
  await emptyLicenseTables();
});

async function newToken() {
  const token = randomSecret();
  await run('INSERT INTO operator_tokens VALUES (?, ?)', await sha256(token), shop.clock.nowMs + MINUTE_MS);
  return token;
}

async function call(path: string, json = {}) {
  return shop.worker.request(`/operator/${path}`, { json, token: await newToken() });
}

async function reconcile(dryRun = false) {
  shop.clock.nowMs += 1000;
  const steps = [];
  do {
    steps.push(await (await call('reconcile', { dryRun, cursor: steps.at(-1)?.cursor ?? null })).json());
  } while (steps.at(-1).cursor);
  const all = (name: string) => steps.flatMap((step) => step[name]);
  return { changes: all('changes'), failedIds: all('failedIds'), unclaimed: all('unclaimed') };
}

async function subscribe(metadata = {}, price = shop.sandbox.priceId) {
  const customer = await shop.stripe.customers.create({ email: 'payer@example.com', source: 'tok_visa' });
  return shop.stripe.subscriptions.create({ customer: customer.id, items: [{ price }], metadata });
}

const services = () => ({
  db: shop.worker.db,
  config: readConfig(shop.worker.env),
  now: () => shop.clock.nowMs,
  fetch: (input, init) => shop.worker.outside[STRIPE_ORIGIN](new Request(input, init)),
});

describe("the operator's routes", () => {
  it.each(['reconcile', 'checks', 'keys'])(
    "refuse %s with no token, a user's, a hash or an expired one",
    async (path) => {
      const [user, expired] = [await shop.newUser(), await newToken()];
      shop.clock.nowMs += MINUTE_MS;
      for (const token of [undefined, user.session.token, await sha256(await newToken()), expired]) {
        expect((await shop.worker.request(`/operator/${path}`, { json: {}, token })).status).toBe(401);
      }
    },
  );
});

describe('reconciling', () => {
  it('says in a dry run what it would change, and writes nothing', async () => {
    const user = await shop.newUser();
    await user.buy();
    await subscribe({ near_account_id: 'alice.near' });
    await emptyLicenseTables();

    const preview = await reconcile(true);

    expect(preview.changes).toMatchObject([{ userId: user.id, before: null, after: { status: 'active' } }]);
    const written = 'SELECT user_id FROM billing_accounts UNION SELECT id FROM unclaimed_subscriptions';
    expect((await run(written)).results).toEqual([]);
    expect(await reconcile()).toEqual(preview);
    expect((await reconcile()).changes).toEqual([]);
  });

  it('takes away what Stripe no longer backs', async () => {
    const [cancelled, moved, invented] = [await shop.newUser(), await shop.newUser(), await shop.newUser()];
    const [first, second] = [await cancelled.buy(), await moved.buy()];
    shop.webhooks.hold();
    await shop.controls.cancelNow(first.id);
    await shop.stripe.subscriptions.update(second.id, { metadata: { specflow_user_id: 'someone-else' } });
    await run(
      "INSERT INTO user_licenses VALUES (?, 'sub_none', 'active', ?, 1, 0, 0, 'month')",
      invented.id,
      shop.clock.nowMs + DAY_MS,
    );

    await reconcile();

    const licenses = await Promise.all([cancelled, moved, invented].map((user) => user.license()));
    expect(licenses.map(({ status }) => status)).toEqual(['expired', 'free', 'free']);
  });

  it("finds a subscription made by hand through the user's own customer", async () => {
    const user = await shop.newUser();
    await user.checkout();
    const customer = shop.sandbox.state.customers[0].id;
    shop.webhooks.hold();
    await shop.stripe.customers.update(customer, { source: 'tok_visa' });
    await shop.stripe.subscriptions.create({ customer, items: [{ price: shop.sandbox.priceId }] });
    await emptyLicenseTables();
    expect((await reconcile()).unclaimed).toEqual([]);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('passes over a user for whom Stripe fails, and changes nothing under the key of another account', async () => {
    const users = [await shop.newUser(), await shop.newUser()];
    const overdue = await users[0].buy();
    await users[1].buy();
    await shop.controls.failRenewal(overdue.id);
    await run('DELETE FROM user_licenses WHERE user_id = ?', users[1].id);
    shop.controls.fail({ match: /invoices/ });
    expect((await reconcile()).failedIds).toContain(overdue.id);

    await shop.redeploy({ STRIPE_PRICE_ID: 'price_of_another_account' });
    expect((await call('reconcile', { dryRun: false, cursor: null })).status).toBe(503);
    expect([(await users[0].license()).status, (await users[1].license()).status]).toEqual([
      'grace',
      'active',
    ]);
  });

  it('works through the cron in bounded steps, outlasts an outage, and then rests for a day', async () => {
    shop.webhooks.hold();
    for (let index = 0; index < 30; index++) {
      const id = crypto.randomUUID();
      await run("INSERT INTO users (id, display_name, created_at_ms) VALUES (?, 'A payer', 0)", id);
      await subscribe({ specflow_user_id: id });
    }
    const { db } = shop.worker;
    let queries = 0;
    await shop.redeploy({ DB: watchDatabase(db, (statements) => (queries += statements.length)) });
    const licensesAfterCron = async () => {
      await shop.worker.cron();
      return db.prepare('SELECT count(*) AS n FROM user_licenses').first('n');
    };

    expect(await licensesAfterCron()).toBe(25);
    expect(queries).toBeLessThan(400);
    shop.controls.fail();
    expect(await licensesAfterCron()).toBe(25);
    shop.controls.heal();
    expect([await licensesAfterCron(), await licensesAfterCron()]).toEqual([30, 30]);

    await run('DELETE FROM user_licenses');
    expect(await licensesAfterCron()).toBe(0);
    shop.clock.nowMs += DAY_MS;
    expect(await licensesAfterCron()).toBe(25);
  });
});

describe('reconciling plans', () => {
  async function sell(...plans) {
    shop = await openShop({ YEARLY_PRICE_CENTS: '4800', LIFETIME_PRICE_CENTS: '12000' });
    const users = [];
    for (const plan of plans) {
      users.push(await shop.newUser());
      await shop.post(await users.at(-1).checkout({ plan }), 'pay');
    }
    return users;
  }

  it('rebuilds a lifetime license, even after it has gone off sale', async () => {
    const [user] = await sell('lifetime');
    await emptyLicenseTables();
    await shop.redeploy({ LIFETIME_PRICE_CENTS: '' });
    expect((await reconcile(true)).changes).toMatchObject([{ userId: user.id, after: { status: 'active' } }]);
    await reconcile();
    expect(await user.license()).toMatchObject({ plan: 'lifetime', expiresAt: null });
  });

  it('lists a lifetime license whose account is lost, to be given to another', async () => {
    const [user] = await sell('lifetime');
    await emptyLicenseTables();
    await run('DELETE FROM users WHERE id = ?', user.id);
    const [{ id }] = (await reconcile()).unclaimed;
    const heir = await shop.newUser();
    await claimSubscription(services(), id, heir.id);
    expect(await heir.license()).toMatchObject({ plan: 'lifetime' });
  });

  it('reads nothing for each payer on a quiet day, and still finds money that went back', async () => {
    const users = await sell('year', 'lifetime', 'year', 'lifetime');
    await run('INSERT INTO reconcile_progress (id, finished_at_ms) VALUES (1, ?)', shop.clock.nowMs);
    shop.clock.nowMs += DAY_MS;
    shop.calls.length = 0;
    await shop.worker.cron();
    const lists = [
      'prices/price_sandbox_monthly',
      'subscriptions',
      'checkout/sessions',
      'refunds',
      'disputes',
    ];
    expect(shop.calls).toEqual(lists.map((path) => `GET /v1/${path}`));

    shop.webhooks.hold();
    await shop.controls.refund(shop.sandbox.state.subscriptions[0].id);
    await shop.controls.dispute(shop.sandbox.state.checkoutSessions[1].id);
    shop.clock.nowMs += DAY_MS;
    for (let step = 0; step < 3; step++) await shop.worker.cron();
    const licenses = await Promise.all(users.map((user) => user.license()));
    expect(licenses.map(({ status }) => status)).toEqual(['expired', 'expired', 'active', 'active']);
  });
});

describe('an unclaimed subscription', () => {
  it("is listed while it runs, unless it is another product's", async () => {
    const other = await shop.newPrice();
    const [wallet, orphan] = [
      await subscribe({ nearAccountId: 'alice.near' }, other.id),
      await subscribe({ specflow_user_id: 'gone' }),
    ];
    await subscribe({}, other.id);
    await reconcile();
    expect(await listUnclaimed(services())).toHaveLength(2);

    await shop.controls.cancelNow(orphan.id);
    await reconcile();
    expect(await listUnclaimed(services())).toMatchObject([
      { id: wallet.id, nearAccountId: 'alice.near', email: 'payer@example.com', monthlyCents: 900 },
    ]);
  });

  it('goes to one card account, also after a lost reply, and stays there through a rebuild', async () => {
    const [user, rival] = [await shop.newUser(), await shop.newUser()];
    const { id } = await subscribe({ near_account_id: 'alice.near' });
    shop.webhooks.hold();
    await reconcile();
    await expect(claimSubscription(services(), id, 'alice.near')).rejects.toMatchObject({ status: 404 });
    shop.controls.fail({ match: /POST/, kind: 'lost-reply', times: 1 });
    await expect(claimSubscription(services(), id, user.id)).rejects.toMatchObject({ status: 503 });
    await expect(claimSubscription(services(), id, rival.id)).rejects.toMatchObject({ status: 409 });
    expect(await user.license()).toMatchObject({ status: 'active' });

    await emptyLicenseTables();
    expect((await reconcile()).unclaimed).toEqual([]);
    expect([(await user.license()).status, (await rival.license()).status]).toEqual(['active', 'free']);
  });
});

describe('a refund or dispute whose webhook was lost', () => {
  it.each(['refund', 'dispute'])('is found by a pass, and a dry run only reports the %s', async (change) => {
    const user = await shop.newUser();
    const subscription = await user.buy();
    shop.webhooks.hold();
    await shop.controls[change](subscription.id);
    const changes = [{ userId: user.id, before: { status: 'active' }, after: { status: 'expired' } }];
    expect((await reconcile(true)).changes[0]).toMatchObject(changes[0]);
    expect(subscription.status).toBe('active');
    expect(await reconcile()).toMatchObject({ changes });
    expect([subscription.status, (await user.license()).status]).toEqual(['canceled', 'expired']);
  });

  it('leaves a subscription running that was refunded under release 0.1.0, where a refund ended nothing', async () => {
    const { nowMs } = shop.clock;
    shop.clock.nowMs -= 10 * DAY_MS;
    shop.webhooks.hold();
    const [gift, later, disputed] = [
      await (await shop.newUser()).buy(),
      await (await shop.newUser()).buy(),
      await (await shop.newUser()).buy(),
    ];
    await shop.controls.refund(gift.id);
    await shop.controls.refundPart(later.id, 100);
    await shop.controls.dispute(disputed.id);
    shop.clock.nowMs = nowMs;
    await shop.controls.refund(later.id);
    await reconcile();
    expect([gift.status, later.status, disputed.status]).toEqual(['active', 'canceled', 'canceled']);
  });

  it('leaves Pro alone when the dispute was won meanwhile', async () => {
    const { id } = await (await shop.newUser()).buy();
    shop.webhooks.hold();
    await shop.controls.dispute(id, 'won');
    expect(await reconcile()).toMatchObject({ changes: [], failedIds: [] });
  });
});

describe("the doctor's checks", () => {
  const findings = async () =>
    Object.fromEntries((await (await call('checks')).json()).map((each) => [each.name, each]));
  const failsWith = (mend: string) => ({ result: 'failure', mend: expect.stringContaining(mend) });

  it('name what is wrong at Stripe, and how to mend it', async () => {
    await shop.stripe.webhookEndpoints.update('we_sandbox', { enabled_events: ['invoice.paid'] });
    await shop.stripe.prices.update(shop.sandbox.priceId, { active: false });
    await shop.redeploy({ STRIPE_PORTAL_CONFIGURATION_ID: 'bpc_gone' });
    expect(await findings()).toMatchObject({
      'Stripe price': failsWith('STRIPE_PRICE_ID'),
      'Stripe webhook': {
        ...failsWith('specflow deploy'),
        detail: expect.stringContaining('invoice.payment_failed'),
      },
      'Stripe portal': failsWith('STRIPE_PORTAL_CONFIGURATION_ID'),
      Contract: { result: 'off' },
    });
    await shop.redeploy({ STRIPE_SECRET_KEY: `sk_test_${randomSecret()}` });
    expect((await findings())['Stripe price']).toMatchObject(failsWith('STRIPE_SECRET_KEY'));
  });

  it('check the price and the Checkout of every plan', async () => {
    shop = await openShop({ YEARLY_PRICE_CENTS: '4800', LIFETIME_PRICE_CENTS: '12000' });
    expect((await findings())['Stripe price']).toMatchObject({
      result: 'ok',
      detail: expect.stringContaining('12000'),
    });
    await shop.redeploy({ STRIPE_YEARLY_PRICE_ID: shop.sandbox.priceId, TAX_MODE: 'managed' });
    shop.controls.fail({ match: /POST .*refunds/, kind: 'forbidden' });
    expect(await findings()).toMatchObject({
      'Stripe refunds': failsWith('restricted key'),
      'Stripe price': failsWith('STRIPE_YEARLY_PRICE_ID'),
      'Stripe checkout': { result: 'failure', detail: expect.stringContaining('tax code') },
    });
  });

  it('check the price of a seat', async () => {
    shop = await openShop({ TEAM_SEAT_PRICE_CENTS: '800' });
    expect((await findings())['Stripe price']).toMatchObject({ result: 'ok' });
    await shop.redeploy({ TEAM_SEAT_PRICE_CENTS: '900' });
    expect((await findings())['Stripe price']).toMatchObject(failsWith('STRIPE_SEAT_PRICE_ID'));
  });

  it('open and close a real Checkout, and give Stripe’s reason when it refuses', async () => {
    expect((await findings())['Stripe checkout']).toMatchObject({ result: 'ok' });
    expect(shop.sandbox.state).toMatchObject({
      customers: [],
      checkoutSessions: [{ status: 'expired', allowed_payment_method_types: ['card'] }],
    });
    shop.controls.fail({ match: /POST .*checkout/, kind: 'refused' });
    shop.controls.fail({ match: /disputes/, kind: 'forbidden' });
    expect(await findings()).toMatchObject({
      'Stripe checkout': { result: 'failure', detail: expect.stringContaining('cannot currently make live') },
      'Stripe refunds': failsWith('restricted key'),
    });
    expect(shop.sandbox.state.customers).toEqual([]);
  });

  it('name a key that may not expire a Checkout', async () => {
    shop.controls.fail({ match: /POST .*expire/, kind: 'forbidden' });
    expect((await findings())['Stripe checkout']).toMatchObject(failsWith('restricted key'));
  });

  it.each([/POST .*invoices/, /POST .*subscriptions/])('name a key that may not %s', async (match) => {
    expect((await findings())['Stripe refunds']).toMatchObject({ result: 'ok' });
    shop.controls.fail({ match, kind: 'forbidden' });
    expect((await findings())['Stripe refunds']).toMatchObject(failsWith('restricted key'));
  });

  it('name the events that an endpoint of the first release lacks', async () => {
    const enabled_events = WEBHOOK_EVENTS.filter((event) => !event.startsWith('charge.'));
    await shop.stripe.webhookEndpoints.update('we_sandbox', { enabled_events });
    expect((await findings())['Stripe webhook'].detail).toContain(
      'lacks charge.refunded, charge.dispute.created',
    );
  });

  it('count an account whose only provider is switched off', async () => {
    const { id } = await shop.newUser();
    await run("UPDATE identities SET provider = 'twitter' WHERE user_id = ?", id);
    expect((await findings()).Accounts).toMatchObject({
      result: 'warning',
      detail: expect.stringContaining('Stranded without X: 1.'),
    });
  });

  it('notice a lease key of two halves, refused credentials, and a chain that does not answer', async () => {
    const [key] = JSON.parse(shop.worker.env.LEASE_SIGNING_KEYS);
    Object.assign(shop.worker.outside, {
      'https://github.com': () => Response.json({ error: 'incorrect_client_credentials' }),
      'https://api.resend.com': () => Response.json({ name: 'validation_error' }, { status: 401 }),
    });
    await shop.redeploy({
      LEASE_SIGNING_KEYS: JSON.stringify([{ ...key, d: randomSecret() }]),
      GITHUB_CLIENT_ID: 'id',
      GITHUB_CLIENT_SECRET: 'wrong',
      RESEND_API_KEY: 're_wrong',
      MAIL_FROM: 'hello@example.com',
      NEAR_CONTRACT_ID: 'license.example.testnet',
    });
    expect(await findings()).toMatchObject({
      Keys: failsWith('LEASE_SIGNING_KEYS'),
      GitHub: failsWith('GITHUB_CLIENT_SECRET'),
      Mail: failsWith('RESEND_API_KEY'),
      Contract: failsWith('NEAR_RPC_URL'),
    });
  });
});
