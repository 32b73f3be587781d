import { describe, expect, it } from 'vitest';
import { signatureHeader } from '../../../sandbox/stripe/events.ts';
import { GRACE_MS } from '../../../src/protocol/license.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS, toSeconds } from '../../../src/protocol/time.ts';
import { openShop, periodEndMs } from './shop.ts';

/** A user who has paid, with every later event held back. */
async function subscriber() {
  const shop = await openShop();
  const user = await shop.newUser();
  const subscription = await user.buy();
  shop.webhooks.hold();
  return { shop, user, subscription };
}

/** A user who has paid, of which the Worker has heard nothing. */
async function unheardPayer() {
  const shop = await openShop();
  shop.webhooks.hold();
  const user = await shop.newUser();
  const subscription = await user.buy();
  return { shop, user, subscription, events: shop.webhooks.take() };
}

async function rowsOf(shop, table, user) {
  return (await shop.worker.db.prepare(`SELECT * FROM ${table} WHERE user_id = ?`).bind(user.id).all())
    .results;
}

async function sendAll(shop, events = shop.webhooks.take()) {
  expect(events).not.toEqual([]);
  for (const event of events) expect((await shop.webhooks.send(event)).status).toBe(200);
}

describe('webhooks', () => {
  it('are refused unless the very body was signed with our secret, lately', async () => {
    const { shop, user, events } = await unheardPayer();
    const body = JSON.stringify(events[0]);
    const now = toSeconds(shop.clock.nowMs);
    const post = async (text, signature) =>
      (
        await shop.worker.request('/webhooks/stripe', {
          body: text,
          headers: { 'Stripe-Signature': signature },
        })
      ).status;
    const good = await signatureHeader(shop.webhookSecret, body, now);

    expect(await post(body, '')).toBe(400);
    expect(await post(body, await signatureHeader('whsec_other', body, now))).toBe(400);
    expect(await post(`${body} `, good)).toBe(400);
    expect(await post(body, await signatureHeader(shop.webhookSecret, body, now - 301))).toBe(400);
    expect(await user.license()).toMatchObject({ status: 'free' });
    expect(await post(body, good)).toBe(200);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('may be as large as 1 MiB, and no larger', async () => {
    const { shop, user, events } = await unheardPayer();
    const post = async (bytes) => {
      const text = JSON.stringify(events[0]);
      const body = text + ' '.repeat(bytes - new TextEncoder().encode(text).length);
      const signature = await signatureHeader(shop.webhookSecret, body, toSeconds(shop.clock.nowMs));
      return shop.worker.request('/webhooks/stripe', { body, headers: { 'Stripe-Signature': signature } });
    };
    const refused = await post(1024 * 1024 + 1);
    expect([refused.status, await refused.text()]).toEqual([413, expect.stringContaining('1 MiB')]);
    expect((await post(1024 * 1024)).status).toBe(200);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('are not needed: a fresh check finds the payment', async () => {
    const { user } = await unheardPayer();
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'active' });
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('give the state that Stripe has now, in one row, when reversed, doubled or at once', async () => {
    const { shop, user, subscription, events } = await unheardPayer();
    await shop.controls.failRenewal(subscription.id);
    await shop.controls.fixPayment(subscription.id);
    await shop.controls.cancelNow(subscription.id);
    const reversed = [...events, ...shop.webhooks.take()].reverse();

    const replies = await Promise.all([...reversed, ...reversed].map(shop.webhooks.send));
    expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200]));
    await sendAll(shop, reversed);
    expect(await user.license()).toMatchObject({ status: 'expired' });
    expect(await rowsOf(shop, 'subscriptions', user)).toMatchObject([
      { status: 'canceled', monthly_cents: 500 },
    ]);
  });

  it('leave a user Pro when an old subscription’s end comes after a new one’s start', async () => {
    const { shop, user, subscription } = await subscriber();
    await shop.controls.cancelNow(subscription.id);
    const ending = shop.webhooks.take();
    await user.buy();
    await sendAll(shop);
    await sendAll(shop, ending);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('never let a slow read overwrite a newer one', async () => {
    const { shop, user, subscription } = await subscriber();
    await shop.controls.failRenewal(subscription.id);
    const [failure] = shop.webhooks.take();
    shop.beforeReply = async () => {
      shop.beforeReply = undefined;
      await shop.controls.fixPayment(subscription.id);
      await sendAll(shop);
    };
    await sendAll(shop, [failure]);
    expect(await user.license()).toMatchObject({ status: 'active' });
    expect(await rowsOf(shop, 'subscriptions', user)).toMatchObject([{ status: 'active' }]);
  });

  it('read again when a sync that began earlier is stored first', async () => {
    const { shop, user, subscription } = await subscriber();
    const [firstHasRead, firstMayGoOn] = [Promise.withResolvers(), Promise.withResolvers()];
    shop.beforeReply = () => {
      firstHasRead.resolve();
      return firstMayGoOn.promise;
    };
    const first = user.license('?fresh=1');
    await firstHasRead.promise;
    await shop.controls.cancelNow(subscription.id);
    shop.beforeReply = () => {
      shop.beforeReply = undefined;
      firstMayGoOn.resolve();
      return first;
    };
    await sendAll(shop);
    expect(await user.license()).toMatchObject({ status: 'expired' });
  });

  it.each(['unavailable', 'no-error-key'])('get a 5xx while Stripe is %s, and count later', async (kind) => {
    const { shop, user, events } = await unheardPayer();
    shop.controls.fail({ kind });
    expect((await shop.webhooks.send(events[0])).status).toBe(503);
    expect(await rowsOf(shop, 'user_licenses', user)).toEqual([]);
    shop.controls.heal();
    await sendAll(shop, events);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('get a 5xx when D1 fails at the last write, with nothing half written', async () => {
    const { shop, user, events } = await unheardPayer();
    const { db } = shop.worker;
    await db.exec(
      "CREATE TRIGGER broken BEFORE INSERT ON user_licenses BEGIN SELECT raise(FAIL, 'full'); END",
    );
    const { status } = await shop.webhooks.send(events[0]);
    await db.exec('DROP TRIGGER broken');
    expect(status).toBe(500);
    expect(await rowsOf(shop, 'subscriptions', user)).toEqual([]);
    await sendAll(shop, events);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('rebuild a license, and the link to its customer, from Stripe alone', async () => {
    const { shop, user, subscription } = await subscriber();
    const before = await rowsOf(shop, 'subscriptions', user);
    for (const table of ['user_licenses', 'subscriptions', 'billing_accounts']) {
      await shop.worker.db.prepare(`DELETE FROM ${table} WHERE user_id = ?`).bind(user.id).run();
    }
    await shop.controls.resume(subscription.id);
    await sendAll(shop);
    expect(await rowsOf(shop, 'subscriptions', user)).toEqual(before);
    expect(await rowsOf(shop, 'billing_accounts', user)).toMatchObject([
      { customer_id: subscription.customer },
    ]);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });
});

describe('whose subscription it is', () => {
  it('grants nothing for another product or another deployment, even on our own customer', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const user = await shop.newUser();
    await user.checkout();
    const ours = shop.sandbox.state.customers[0].id;
    for (const customer of [ours, (await shop.stripe.customers.create({ email: user.email })).id]) {
      await shop.stripe.customers.update(customer, { source: 'tok_visa' });
      await shop.stripe.subscriptions.create({ customer, items: [{ price: (await shop.newPrice()).id }] });
      const metadata = { specflow_user_id: 'a-user-elsewhere' };
      await shop.stripe.subscriptions.create({
        customer,
        items: [{ price: shop.sandbox.priceId }],
        metadata,
      });
    }
    await sendAll(shop);
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'free' });
    expect(await user.checkout()).toContain('/checkout/');
  });

  it('keeps a subscriber on an older price Pro', async () => {
    const { shop, user } = await subscriber();
    await shop.redeploy({ STRIPE_PRICE_ID: (await shop.newPrice()).id });
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'active' });
    expect(await user.checkout()).toContain('/portal/');
  });

  it('counts one that the operator made by hand for our product, and closes the open Checkout', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const user = await shop.newUser();
    await user.checkout();
    const { customers, products } = shop.sandbox.state;
    const { id: price } = await shop.newPrice(products[0].id);
    await shop.stripe.customers.update(customers[0].id, { source: 'tok_visa' });
    await shop.stripe.subscriptions.create({ customer: customers[0].id, items: [{ price }] });
    await sendAll(shop);
    expect(await user.license()).toMatchObject({ status: 'active' });
    expect(await user.checkout()).toContain('/portal/');
    expect(shop.openSessions()).toEqual([]);
  });

  it('moves the license when the operator marks the subscription with another user', async () => {
    const { shop, user, subscription } = await subscriber();
    const heir = await shop.newUser();
    await shop.stripe.subscriptions.update(subscription.id, { metadata: { specflow_user_id: heir.id } });
    await sendAll(shop);
    expect(await heir.license('?fresh=1')).toMatchObject({ status: 'active' });
    expect(await user.license()).toMatchObject({ status: 'free' });
    expect(await user.checkout()).toContain('/checkout/');
  });

  it('ends the license of a deleted customer, even if Stripe no longer lists the subscription', async () => {
    const { shop, user, subscription } = await subscriber();
    await shop.stripe.customers.del(subscription.customer);
    shop.sandbox.state.subscriptions = [];
    await sendAll(shop);
    expect(await user.license()).toMatchObject({ status: 'expired', expiresAt: shop.clock.nowMs });
  });

  it('neither drops nor bills a payer when the key is of another Stripe account', async () => {
    const { shop, user } = await subscriber();
    Object.assign(shop.sandbox.state, { customers: [], subscriptions: [], checkoutSessions: [] });
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'active' });
    expect((await user.call('/api/checkout', { json: {} })).status).toBe(503);
  });
});

describe('renewals', () => {
  it('stay Pro throughout when the webhook is an hour late', async () => {
    const { shop, user, subscription } = await subscriber();
    const renewalMs = periodEndMs(subscription);
    for (const offsetMs of [-1, 0, HOUR_MS]) {
      shop.clock.nowMs = renewalMs + offsetMs;
      expect(await user.license()).toMatchObject({ status: 'active', expiresAt: periodEndMs(subscription) });
    }
    expect(periodEndMs(subscription)).toBeGreaterThan(renewalMs);
  });

  it('stay Pro while Stripe is down, ask it once a minute, and are unknown after the grace', async () => {
    const { shop, user, subscription } = await subscriber();
    shop.clock.nowMs = periodEndMs(subscription);
    shop.controls.fail();
    shop.calls.length = 0;
    for (const stepMs of [0, 1, MINUTE_MS - 2, 1]) {
      shop.worker.advance(stepMs);
      expect(await user.license()).toMatchObject({ status: 'active' });
    }
    expect(shop.calls).toHaveLength(2);

    shop.worker.advance(GRACE_MS);
    expect((await user.call('/api/license')).status).toBe(503);
    expect((await user.call('/api/license')).status).toBe(503);
  });

  it('give 7 days of grace from the first failure, not again each month, and again after a payment', async () => {
    const { shop, user, subscription } = await subscriber();
    const failAtPeriodEnd = async () => {
      shop.clock.nowMs = periodEndMs(subscription);
      await shop.controls.failRenewal(subscription.id);
      return shop.clock.nowMs + GRACE_MS;
    };
    const expiresAt = await failAtPeriodEnd();
    shop.worker.advance(3 * DAY_MS);
    expect(await user.license()).toMatchObject({ status: 'grace', expiresAt });
    shop.clock.nowMs = expiresAt;
    expect(await user.license()).toEqual({ status: 'expired', source: 'card', expiresAt, lease: null });

    await failAtPeriodEnd();
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'expired', expiresAt });

    await shop.controls.fixPayment(subscription.id);
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'active' });
    const nextGraceEnd = await failAtPeriodEnd();
    expect(await user.license()).toMatchObject({ status: 'grace', expiresAt: nextGraceEnd });
  });

  it.each([
    ['resumed', 'cancelAtPeriodEnd', 'resume'],
    ['paid late', 'failRenewal', 'fixPayment'],
  ])('do not end for someone who %s and whose webhook was lost', async (_, lapse, mend) => {
    const { shop, user, subscription } = await subscriber();
    await shop.controls[lapse](subscription.id);
    await sendAll(shop);
    const { expiresAt } = await user.license();
    await shop.controls[mend](subscription.id);
    shop.clock.nowMs = expiresAt;
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('are followed by the cron for users who never check, which also drops old ways back', async () => {
    const { shop, user, subscription } = await subscriber();
    await shop.worker.db.prepare('DELETE FROM user_licenses WHERE user_id != ?').bind(user.id).run();
    await user.checkout({ returnUri: 'http://127.0.0.1:1/' });
    expect(await rowsOf(shop, 'billing_returns', user)).toHaveLength(1);
    shop.clock.nowMs = periodEndMs(subscription);
    await shop.controls.failRenewal(subscription.id);
    await shop.worker.cron();
    expect(await rowsOf(shop, 'user_licenses', user)).toMatchObject([{ status: 'grace' }]);
    expect(await rowsOf(shop, 'billing_returns', user)).toEqual([]);
  });
});
