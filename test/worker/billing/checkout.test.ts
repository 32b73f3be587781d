import { describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../../src/protocol/time.ts';
import { openBrowser } from '../support/browser.ts';
import { REDIRECT_URI } from '../support/sign-in.ts';
import { openShop, periodEndMs, watchDatabase } from './shop.ts';

const paymentOf = (callback) => callback.url.searchParams.get('payment');

describe('one trip from sign-in to payment', () => {
  it('fills in the email, and comes back Pro although no webhook ever comes', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const { page, email, licenseAfter } = await shop.upgrade();
    expect(page.form('Pay').fields.email).toBe(email);

    const callback = await (await page.submit('Decline the card')).submit('Pay');
    expect(paymentOf(callback)).toBe('paid');
    expect(await licenseAfter(callback)).toMatchObject({ status: 'active', source: 'card' });
  });

  it('takes no bank debit, whose subscription would stay active after the debit has failed', async () => {
    const shop = await openShop();
    await shop.upgrade();
    expect(shop.openSessions()).toMatchObject([{ allowed_payment_method_types: ['card'] }]);
  });

  it('comes back signed in and Free when Checkout is cancelled', async () => {
    const { page, licenseAfter } = await (await openShop()).upgrade();
    const callback = await page.submit('Cancel');
    expect(paymentOf(callback)).toBe('cancelled');
    expect(await licenseAfter(callback)).toMatchObject({ status: 'free' });
  });

  it('skips Checkout for a payer, even one whom only Stripe knows of', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const user = await shop.newUser();
    await user.buy();
    const { page, licenseAfter } = await shop.upgrade(user);
    expect(await licenseAfter(page)).toMatchObject({ status: 'active' });
  });

  it('signs the user in when Stripe is down, or not set up', async () => {
    const shop = await openShop();
    shop.controls.fail();
    const down = await shop.upgrade();
    await shop.redeploy({ STRIPE_SECRET_KEY: '', STRIPE_WEBHOOK_SECRET: '', STRIPE_PRICE_ID: '' });
    for (const { page, licenseAfter } of [down, await shop.upgrade()]) {
      expect(paymentOf(page)).toBe('failed');
      expect(await licenseAfter(page)).toMatchObject({ status: 'free' });
    }
  });

  it('says that a payment is pending when Stripe fails just after it', async () => {
    const shop = await openShop();
    const { page, licenseAfter } = await shop.upgrade();
    shop.controls.fail();
    const callback = await page.submit('Pay');
    expect(paymentOf(callback)).toBe('pending');
    shop.controls.heal();
    await shop.controls.settle();
    expect(await licenseAfter(callback)).toMatchObject({ status: 'active' });
  });

  it('signs nobody in by the return link alone, and leaves the trip to its own browser', async () => {
    const shop = await openShop();
    const browser = openBrowser(shop.worker);
    const { page, licenseAfter } = await shop.upgrade(undefined, browser);
    const returnLink = (await shop.post(page.url, 'pay')).headers.get('Location');

    const elsewhere = await openBrowser(shop.worker).visit(returnLink);
    expect(elsewhere.text).toContain('choose Connect');
    expect(await licenseAfter(await browser.visit(returnLink))).toMatchObject({ status: 'active' });
    expect((await browser.visit(returnLink)).text).toContain('choose Connect');
  });

  it('grants nothing for a return link that was opened without paying', async () => {
    const shop = await openShop();
    const browser = openBrowser(shop.worker);
    const { licenseAfter } = await shop.upgrade(undefined, browser);
    const callback = await browser.visit(shop.openSessions()[0].success_url);
    expect(await licenseAfter(callback)).toMatchObject({ status: 'free' });
    expect((await browser.visit('/billing/paid?account=unknown')).status).toBe(404);
  });

  it('counts a payment made after the trip has expired, and says what to do', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const user = await shop.newUser();
    const { page } = await shop.upgrade(user);
    shop.worker.advance(2 * HOUR_MS);
    expect((await page.submit('Pay')).text).toMatch(/Welcome to Pro.*choose Connect/);
    expect(await user.license()).toMatchObject({ status: 'active' });
  });

  it('lets two browsers share one Checkout, and signs each in', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    const [first, second] = [await shop.upgrade(user), await shop.upgrade(user)];
    expect(await first.licenseAfter(await first.page.submit('Pay'))).toMatchObject({ status: 'active' });
    const alreadyPaid = await second.page.submit('Pay');
    expect(await second.licenseAfter(await alreadyPaid.click('Continue'))).toMatchObject({
      status: 'active',
    });
    expect(shop.sandbox.state.subscriptions).toHaveLength(1);
  });

  it('leads someone long overdue through the portal, and back as Pro', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    await shop.controls.failRenewal((await user.buy()).id);
    shop.worker.advance(8 * DAY_MS);
    const { page, licenseAfter } = await shop.upgrade(user);
    const callback = await (await page.submit('Fix payment')).click('Return to the app');
    expect(await licenseAfter(callback)).toMatchObject({ status: 'active' });
    expect(shop.sandbox.state.subscriptions).toHaveLength(1);
  });
});

describe('Checkout for a signed-in user', () => {
  it('marks the subscription with the user id, and returns to the editor with its query kept', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    const url = await user.checkout({ returnUri: `${REDIRECT_URI}?windowId=3` });
    const callback = await (await openBrowser(shop.worker).visit(url)).submit('Pay');
    expect(callback.url.href).toBe(`${REDIRECT_URI}?windowId=3&payment=paid`);
    expect(shop.sandbox.state.subscriptions[0].metadata).toEqual({ specflow_user_id: user.id });
  });

  it('refuses a return address that is not allowed', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    const response = await user.call('/api/checkout', { json: { returnUri: 'https://other.example.com/' } });
    expect(await response.json()).toMatchObject({ error: 'invalid_redirect_uri' });
    expect(shop.calls).toEqual([]);
  });

  it('asks for an email where the account has none, or one that Stripe will not take', async () => {
    const shop = await openShop();
    for (const email of [null, 'not an address']) {
      const user = await shop.newUser();
      await shop.worker.db.prepare('UPDATE users SET email = ? WHERE id = ?').bind(email, user.id).run();
      const page = await openBrowser(shop.worker).visit(await user.checkout());
      expect(page.form('Pay').fields.email).toBe('');
      await page.submit('Pay', { email: 'typed@example.com' });
      expect(await user.license()).toMatchObject({ status: 'active' });
    }
  });

  it('gives a trial once for each account', async () => {
    const shop = await openShop({ TRIAL_DAYS: '14' });
    const user = await shop.newUser();
    const trial = await user.buy();
    expect(await user.license()).toMatchObject({
      status: 'active',
      expiresAt: shop.clock.nowMs + 14 * DAY_MS,
    });
    await shop.controls.cancelNow(trial.id);
    expect(await user.buy()).toMatchObject({ status: 'active', trial_end: null });
  });

  it('sells again to someone whose customer was deleted at Stripe', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    const first = await user.buy();
    shop.webhooks.hold();
    await shop.stripe.customers.del(first.customer);
    const second = await user.buy();
    expect(second.customer).not.toBe(first.customer);
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'active' });
  });

  it('has a portal only for someone who began to pay, where a cancellation runs to the period’s end', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    expect((await user.call('/api/portal', { method: 'POST' })).status).toBe(404);
    const subscription = await user.buy();
    const { url } = await (await user.call('/api/portal', { method: 'POST' })).json();
    await shop.post(url, 'cancel');

    const expiresAt = periodEndMs(subscription);
    expect(await user.license()).toMatchObject({ status: 'active', expiresAt });
    shop.webhooks.hold();
    shop.clock.nowMs = expiresAt;
    expect(await user.license()).toEqual({ status: 'expired', source: 'card', expiresAt, lease: null });
  });
});

describe('an account at Stripe', () => {
  it('sells with Managed Payments on by default', async () => {
    const shop = await openShop();
    shop.controls.configure({ managedPayments: true });
    expect(await (await shop.newUser()).checkout()).toContain('/checkout/');
    expect(shop.openSessions()).toMatchObject([{ managed_payments: { enabled: false } }]);
  });

  it.each([
    ['refused', /POST .*checkout/, '/api/checkout', 'cannot currently make live charges'],
    ['forbidden', /billing_portal/, '/api/portal', 'does not have the permission'],
    ['forbidden', /subscriptions/, '/api/license?fresh=1', 'does not have the permission'],
  ])(
    'that has %s %s for good gives an error id, with the reason for the operator',
    async (kind, match, path, reason) => {
      const shop = await openShop();
      const user = await shop.newUser();
      shop.webhooks.hold();
      if (path !== '/api/checkout') await user.buy();
      shop.controls.fail({ kind, match });
      const reply = await (await user.call(path, path.includes('?') ? {} : { json: {} })).json();
      expect(reply.error_description).not.toMatch(/try again|permission|live charges/i);
      const stored = shop.worker.db
        .prepare('SELECT message FROM errors WHERE id = ?')
        .bind(reply.error_id ?? '');
      const message = await stored.first('message');
      expect(message).toContain(reason);
      expect(message).not.toContain('abcd');
    },
  );

  it.each(['rate-limited', 'unavailable'])('that is %s is only asked to be tried again', async (kind) => {
    const shop = await openShop();
    const user = await shop.newUser();
    shop.controls.fail({ kind });
    const reply = await (await user.call('/api/checkout', { json: {} })).json();
    expect([reply.error, reply.error_id]).toEqual(['temporarily_unavailable', undefined]);
    shop.controls.heal();
    expect(await user.checkout()).toContain('/checkout/');
  });
});

describe.each([
  ['a month', {}, 'month'],
  ['a month, while a lifetime is on sale,', { LIFETIME_PRICE_CENTS: '12000' }, 'month'],
  ['a lifetime', { LIFETIME_PRICE_CENTS: '12000', TAX_MODE: 'managed' }, 'lifetime'],
])('waiting for the payment of %s with no link and no webhook', (_, settings, plan) => {
  const [RELEASED, PRESENT] = ['?fresh=1', '?fresh=1&poll=1'];

  async function openCheckout({ afterUnpaid = false } = {}) {
    const shop = await openShop({ ...settings, API_LIMITER: { limit: async () => ({ success: true }) } });
    shop.webhooks.hold();
    const user = await shop.newUser();
    if (afterUnpaid) {
      const { id } = await user.buy();
      await shop.controls.failRenewal(id);
      await shop.controls.markUnpaid(id);
      shop.calls.length = 0;
    }
    const url = await user.checkout({ plan });
    const beganMs = shop.clock.nowMs;
    /** Says whether a poll found Pro. */
    async function pollUntil(seconds, query, everySeconds = 2) {
      while (shop.clock.nowMs + everySeconds * 1000 <= beganMs + seconds * 1000) {
        shop.clock.nowMs += everySeconds * 1000;
        if ((await user.license(query)).status === 'active') return true;
      }
      return false;
    }
    const reads = () => shop.calls.filter((call) => call.startsWith('GET')).length;
    return { shop, user, pollUntil, reads, pay: () => shop.post(url, 'pay') };
  }

  it('costs at most 60 reads in an hour of a released editor’s polls, none over 8 s apart at first', async () => {
    // Ending an old subscription first makes the dearest Checkout.
    const { pollUntil, reads } = await openCheckout({ afterUnpaid: true });
    for (let seconds = 8; seconds <= 128; seconds += 8) {
      const before = reads();
      await pollUntil(seconds, RELEASED);
      expect(reads(), `by ${seconds} s`).toBeGreaterThan(before);
    }
    await pollUntil(3600, RELEASED, 30);
    expect(reads()).toBeLessThanOrEqual(60);
  });

  it.each([2, 114, 120])('finds a payment made after %i s within 10 s', async (seconds) => {
    const { pollUntil, pay } = await openCheckout();
    await pollUntil(seconds, PRESENT);
    await pay();
    expect(await pollUntil(seconds + 10, PRESENT)).toBe(true);
  });

  it('finds a late one at once on focus, however long the editor has polled', async () => {
    const { user, pollUntil, pay, reads } = await openCheckout();
    await pollUntil(130, PRESENT);
    for (let minutes = 5; minutes <= 60; minutes += 5) {
      await pollUntil(minutes * 60, PRESENT, 60);
      await user.license('?fresh=1');
    }
    await pay();
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'active' });
    expect(reads()).toBeLessThanOrEqual(60);
  });

  it('is eager again after another click on Pay, and never takes a failed read for Free', async () => {
    const { shop, user, pollUntil, pay } = await openCheckout();
    await pollUntil(400, PRESENT, 50);
    await user.checkout({ plan });
    await pay();
    shop.controls.fail();
    shop.clock.nowMs += 8000;
    for (const _ of [1, 2]) expect((await user.call(`/api/license${PRESENT}`)).status).toBe(503);
    shop.controls.heal();
    expect(await pollUntil(410, PRESENT)).toBe(true);
  });
});

describe('nobody is billed twice', () => {
  it('gives clicks that come at once one customer and one session', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    const urls = await Promise.all(Array.from({ length: 8 }, () => user.checkout()));
    expect(new Set(urls)).toEqual(new Set([expect.stringContaining('/checkout/')]));
    await Promise.all(urls.map((url) => shop.post(url, 'pay')));
    expect(shop.sandbox.state.customers).toHaveLength(1);
    expect(shop.sandbox.state.subscriptions).toHaveLength(1);
  });

  it('leads a subscriber to the portal: active or past due, and with no webhook', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const user = await shop.newUser();
    const { id } = await user.buy();
    for (const step of [shop.controls.renew, shop.controls.failRenewal]) {
      await step(id);
      expect(await user.checkout()).toContain('/portal/');
    }
    expect(shop.sandbox.state.checkoutSessions).toHaveLength(1);
  });

  it('closes the old session before it offers new terms or more time', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    const urls = [await user.checkout()];
    await shop.redeploy({ STRIPE_PRICE_ID: (await shop.newPrice()).id });
    urls.push(await user.checkout());
    shop.worker.advance(DAY_MS - 60_000);
    urls.push(await user.checkout());

    const statuses = [];
    for (const url of urls) statuses.push((await shop.post(url, 'pay')).status);
    expect(statuses).toEqual([410, 410, 303]);
  });

  it('offers nothing new when the old session is paid while it is being replaced', async () => {
    const shop = await openShop();
    shop.webhooks.hold();
    const user = await shop.newUser();
    const oldUrl = await user.checkout();
    await shop.redeploy({ TRIAL_DAYS: '7' });
    shop.beforeReply = (call) => call === 'GET /v1/subscriptions' && shop.post(oldUrl, 'pay');
    expect(await user.checkout()).toContain('/portal/');
    expect(shop.sandbox.state.checkoutSessions).toHaveLength(1);
  });

  it('offers nothing new while a paid session has no subscription yet', async () => {
    const shop = await openShop();
    const user = await shop.newUser();
    await user.checkout();
    shop.openSessions()[0].status = 'complete';
    expect((await user.call('/api/checkout', { json: {} })).status).toBe(503);
    expect(shop.openSessions()).toEqual([]);
  });

  it.each([
    ['lost-reply', /POST \/v1\/customers/],
    ['lost-reply', /POST \/v1\/checkout/],
    ['server-error', /POST \/v1\/customers/],
    ['server-error', /POST \/v1\/checkout/],
    ['no-error-key', /POST \/v1\/checkout/],
    ['unavailable', /GET \/v1\/subscriptions/],
  ])('recovers from %s at %s with one customer and one session', async (kind, match) => {
    const shop = await openShop();
    const user = await shop.newUser();
    shop.controls.fail({ kind, match, times: 1 });
    expect((await user.call('/api/checkout', { json: {} })).status).toBe(503);
    expect(await user.checkout()).toContain('/checkout/');
    expect(shop.sandbox.state.customers).toHaveLength(1);
    expect(shop.openSessions()).toHaveLength(1);
  });

  it.each(['customer_id', 'checkout_id'])('recovers when D1 fails to store %s', async (column) => {
    const shop = await openShop();
    const user = await shop.newUser();
    const { db } = shop.worker;
    const failing = watchDatabase(db, ([{ sql }]) => {
      if (sql.includes(`SET ${column}`)) throw new Error('D1 is down');
    });
    await shop.redeploy({ DB: failing });
    expect((await user.call('/api/checkout', { json: {} })).status).toBe(500);
    await shop.redeploy({ DB: db });
    expect(await user.checkout()).toContain('/checkout/');
    expect(shop.sandbox.state.customers).toHaveLength(1);
    expect(shop.openSessions()).toHaveLength(1);
  });
});
