import { describe, expect, it } from 'vitest';
import { DAY_MS } from '../../../src/protocol/time.ts';
import { endBilling } from '../../../worker/account/end-billing.ts';
import { readConfig } from '../../../worker/config.ts';
import { findBillingAccount } from '../../../worker/stripe/accounts.ts';
import { interrupt } from '../account/site.ts';
import { openBrowser } from '../support/browser.ts';
import { newPerson } from '../support/teams.ts';
import { openShop, periodEndMs, STRIPE_ORIGIN } from './shop.ts';

const PLANS = { YEARLY_PRICE_CENTS: '4800', LIFETIME_PRICE_CENTS: '12000' };

describe('the plans on sale', () => {
  const configOf = async (settings) =>
    (await (await openShop(settings)).worker.request('/api/config')).json();

  it('are the month alone, until the settings name more', async () => {
    const month = { id: 'month', amountCents: 500, currency: 'usd' };
    expect(await configOf({})).toMatchObject({ plans: [month], addsTax: false, trialNeedsCard: true });
    expect(await configOf({ ...PLANS, TAX_MODE: 'stripe', TRIAL_NEEDS_CARD: 'false' })).toMatchObject({
      plans: [month, { id: 'year', amountCents: 4800 }, { id: 'lifetime', amountCents: 12_000 }],
      prices: { card: { amountCents: 500, interval: 'month' } },
      addsTax: true,
      trialNeedsCard: false,
    });
  });
});

/** Resolves to the subscription, or to the session of a lifetime. */
async function buy(shop, user, plan, action = 'pay', fields = {}) {
  await shop.post(await user.checkout({ plan }), action, fields);
  const { checkoutSessions, subscriptions } = shop.sandbox.state;
  return (plan === 'lifetime' ? checkoutSessions : subscriptions).at(-1);
}

async function shopWithUser(settings = {}) {
  const shop = await openShop({ ...PLANS, ...settings });
  return { shop, user: await shop.newUser() };
}

const centsKept = (shop) =>
  shop.sandbox.state.charges
    .filter(({ paid }) => paid)
    .map(({ amount, amount_refunded }) => amount - amount_refunded);
const LIFETIME = { status: 'active', source: 'card', plan: 'lifetime', expiresAt: null };

describe('choosing a plan', () => {
  it('sells a year in the same trip as the sign-in', async () => {
    const shop = await openShop(PLANS);
    const { page, licenseAfter } = await shop.upgrade(undefined, undefined, { plan: 'year' });
    const license = await licenseAfter(await page.submit('Pay'));
    expect(license).toMatchObject({
      plan: 'year',
      expiresAt: periodEndMs(shop.sandbox.state.subscriptions[0]),
    });
    expect(centsKept(shop)).toEqual([4800]);
  });

  it('offers each plan on the account page, with the saving and the tax, and a subscriber the longer ones', async () => {
    const shop = await openShop({ ...PLANS, TAX_MODE: 'stripe' });
    const person = await newPerson(shop);
    const page = await person.open('/account');
    expect(page.text).toContain(
      'Upgrade for $5 a month Upgrade for $48 a year (save 20%) Upgrade for $120 once, for life Any tax is added',
    );
    await shop.post((await page.submit('Upgrade for $5 a month')).url, 'pay');
    await shop.post((await person.press('/account', 'Switch to $48 a year (save 20%)')).url, 'pay');
    await shop.controls.settle();
    expect(centsKept(shop)).toEqual([0, 4800]);
    expect((await person.open('/account')).text.match(/Switch to \S+/g)).toEqual(['Switch to $120']);
  });

  it.each(['year', 'decade'])('refuses %s where it is not on sale', async (plan) => {
    const user = await (await openShop()).newUser();
    const reply = await user.call('/api/checkout', { json: { plan } });
    expect([reply.status, await reply.text()]).toEqual([400, expect.stringContaining('plan')]);
  });

  it('lets only the newest of two tabs with different plans be paid', async () => {
    const { shop, user } = await shopWithUser();
    const tabs = [await user.checkout({ plan: 'lifetime' }), await user.checkout({ plan: 'year' })];
    for (const tab of tabs) await shop.post(tab, 'pay');
    expect(centsKept(shop)).toEqual([4800]);
    expect([await user.checkout({ plan: 'year' }), await user.checkout()]).toEqual(
      Array(2).fill(expect.stringContaining('/portal/')),
    );
  });

  it.each([
    ['month', 50, [250]],
    ['lifetime', 100, []],
  ])('takes a promotion code for a %s', async (plan, percent, kept) => {
    const { shop, user } = await shopWithUser();
    shop.controls.addPromotionCode('LAUNCH', percent);
    await buy(shop, user, plan, 'pay', { code: 'launch' });
    expect([centsKept(shop), await user.license()]).toMatchObject([kept, { status: 'active', plan }]);
  });

  it.each([
    [false, 'expired', []],
    [true, 'active', [500]],
  ])('after a trial without a card (one added: %s), is %s', async (adds, status, kept) => {
    const { shop, user } = await shopWithUser({ TRIAL_DAYS: '7', TRIAL_NEEDS_CARD: 'false' });
    await buy(shop, user, 'month');
    expect(await user.license()).toMatchObject({ status: 'active' });
    if (adds) await shop.post(await user.checkout(), 'fix');
    shop.webhooks.hold();
    shop.clock.nowMs += 8 * DAY_MS;
    expect([(await user.license()).status, centsKept(shop)]).toEqual([status, kept]);
  });
});

describe('a lifetime license', () => {
  it('has no end, is not sold twice, and outlasts both its price and its customer', async () => {
    const { shop, user } = await shopWithUser();
    const { customer } = await buy(shop, user, 'lifetime');
    expect(await user.checkout({ plan: 'lifetime' })).toContain('/billing/paid');
    await shop.redeploy({ LIFETIME_PRICE_CENTS: '' });
    await shop.stripe.customers.del(customer);
    shop.clock.nowMs += 4000 * DAY_MS;
    expect(await user.license('?fresh=1')).toMatchObject(LIFETIME);
  });

  it.each(['refund', 'dispute'])('ends with a %s, and can be bought again', async (change) => {
    const { shop, user } = await shopWithUser();
    const { id } = await buy(shop, user, 'lifetime');
    await shop.controls.refundPart(id, 100);
    expect(await user.license()).toMatchObject(LIFETIME);
    await shop.controls[change](id);
    expect(await user.license()).toMatchObject({ status: 'expired', expiresAt: shop.clock.nowMs });
    expect(await user.checkout({ plan: 'lifetime' })).toContain('/checkout/');
  });

  it('comes back when the dispute is won', async () => {
    const { shop, user } = await shopWithUser();
    const { id } = await buy(shop, user, 'lifetime');
    await shop.controls.dispute(id);
    await shop.controls.dispute(id, 'won');
    expect(await user.license()).toMatchObject(LIFETIME);
  });

  it('does not stand in the way of deleting its account, and ends with it', async () => {
    const { shop, user } = await shopWithUser();
    shop.webhooks.hold();
    await buy(shop, user, 'lifetime');
    const { db, env, outside } = shop.worker;
    const fetch = (url, init) => outside[STRIPE_ORIGIN](new Request(url, init));
    const services = { db, fetch, config: readConfig(env), now: () => shop.clock.nowMs };
    await endBilling(services, await findBillingAccount(services, 'user_id', user.id));
    expect([(await user.license()).status, centsKept(shop)]).toEqual(['expired', [12_000]]);
  });

  it.each([
    [false, '/billing/question'],
    [true, '/checkout/'],
  ])('in another account raises the question before a sale (refunded: %s)', async (isRefunded, page) => {
    const shop = await openShop(PLANS);
    const user = await shop.newUser(`${crypto.randomUUID()}@gmail.com`);
    const { id } = await buy(shop, user, 'lifetime');
    if (isRefunded) await shop.controls.refund(id);
    const twin = await shop.newUser(user.email.replace('@', '+work@'));
    await shop.worker.db
      .prepare('UPDATE identities SET verified_email = subject WHERE user_id = ?')
      .bind(twin.id)
      .run();
    const url = await twin.checkout({ plan: 'year' });
    expect(url).toContain(page);
    if (!isRefunded) await (await openBrowser(shop.worker).visit(url)).submit('Buy anyway');
    expect(shop.sandbox.state.ordersBySession[shop.openSessions()[0].id].priceId).toBe('price_sandbox_year');
  });

  it('is found before a second sale when the database has lost it', async () => {
    const { shop, user } = await shopWithUser();
    await buy(shop, user, 'lifetime');
    for (const table of ['user_licenses', 'subscriptions', 'billing_accounts']) {
      await shop.worker.db.prepare(`DELETE FROM ${table} WHERE user_id = ?`).bind(user.id).run();
    }
    expect(await user.checkout()).toContain('/billing/paid');
    expect(await user.license()).toMatchObject(LIFETIME);
  });
});

describe('moving to a longer plan', () => {
  async function halfwayThroughAMonth() {
    const { shop, user } = await shopWithUser();
    const month = await user.buy();
    shop.clock.nowMs = (shop.clock.nowMs + periodEndMs(month)) / 2;
    return { shop, user, month };
  }

  it.each([
    ['year', 4800],
    ['lifetime', 12_000],
  ])('ends the month once the %s is paid, and refunds its rest', async (plan, cents) => {
    const { shop, user, month } = await halfwayThroughAMonth();
    await user.checkout({ plan });
    expect(month).toMatchObject({ status: 'active', cancel_at: null });
    await buy(shop, user, plan);
    await shop.controls.settle();
    expect([month.status, centsKept(shop)]).toEqual(['canceled', [250, cents]]);
    expect(await user.license()).toMatchObject({ status: 'active', plan });
  });

  it('is called cancelled when Checkout is left, and paid when another tab has paid', async () => {
    const { shop, user } = await halfwayThroughAMonth();
    const browser = openBrowser(shop.worker);
    const url = await user.checkout({ plan: 'year' });
    const left = await (await browser.visit(url)).submit('Cancel');
    expect(left.text).toContain('Nothing was charged');
    await shop.post(url, 'pay');
    expect((await browser.visit(left.url.href)).text).toContain('Welcome to Pro');
  });

  it('does not make a payer Free to a check that it overtakes', async () => {
    const { shop, user } = await shopWithUser();
    shop.webhooks.hold();
    await user.buy();
    const { db } = shop.worker;
    await shop.redeploy({
      DB: interrupt(db, /^SELECT user_id AS userId/, () => user.checkout({ plan: 'year' })),
    });
    expect((await user.license('?fresh=1')).status).toBe('active');
    expect(shop.openSessions()).toHaveLength(1);
  });

  it('leaves no invoice of the month to pay at the next sale, if the year ended first', async () => {
    const { shop, user, month } = await halfwayThroughAMonth();
    shop.webhooks.hold();
    await shop.controls.cancelNow((await buy(shop, user, 'year')).id);
    await shop.controls.failRenewal(month.id);
    await shop.controls.cancelNow(month.id);
    const [debt] = (await shop.stripe.invoices.list({ subscription: month.id })).data;
    expect(debt.status).toBe('open');
    await user.buy();
    expect((await shop.post(debt.hosted_invoice_url, 'pay')).status).toBe(409);
  });

  it('leaves no invoice of an overdue month to pay that was cancelled while Checkout was open', async () => {
    const { shop, user, month } = await halfwayThroughAMonth();
    await shop.controls.failRenewal(month.id);
    const tab = await user.checkout({ plan: 'year' });
    await shop.controls.cancelNow(month.id);
    const debt = async () => (await shop.stripe.invoices.list({ subscription: month.id })).data[0].status;
    expect(await debt()).toBe('open');
    await shop.post(tab, 'pay');
    await shop.controls.settle();
    expect(await debt()).toBe('void');
  });

  it('ends the month even if the year went off sale while Checkout was open', async () => {
    const { shop, user, month } = await halfwayThroughAMonth();
    const tab = await user.checkout({ plan: 'year' });
    await shop.redeploy({ YEARLY_PRICE_CENTS: undefined, STRIPE_YEARLY_PRICE_ID: undefined });
    await shop.post(tab, 'pay');
    await shop.controls.settle();
    expect([month.status, centsKept(shop)]).toEqual(['canceled', [250, 4800]]);
  });

  it.each([
    ['the cancel fails', { match: /DELETE/ }],
    ['the refund fails', { match: /POST .*refunds/, kind: 'server-error' }],
    ['the reply to the refund is lost', { match: /POST .*refunds/, kind: 'lost-reply' }],
  ])('charges for no day twice when the webhook is lost and %s', async (_, fault) => {
    const { shop, user, month } = await halfwayThroughAMonth();
    shop.webhooks.hold();
    await buy(shop, user, 'lifetime');
    shop.controls.fail(fault);
    shop.clock.nowMs = periodEndMs(month) + DAY_MS;
    await shop.worker.cron();
    expect(await user.license()).toMatchObject(LIFETIME);
    shop.controls.heal();
    await shop.worker.cron();
    expect([month.status, centsKept(shop)]).toEqual(['canceled', [250, 12_000, 0]]);
  });
});

describe('tax', () => {
  it('tells the operator of an invoice that Stripe could not issue', async () => {
    const { shop, user } = await shopWithUser({ TAX_MODE: 'stripe' });
    const { customer } = await user.buy();
    await shop.webhooks.send({ type: 'invoice.finalization_failed', data: { object: { customer } } });
    const { results } = await shop.worker.db.prepare('SELECT advice FROM refusals').all();
    expect(results).toContainEqual({ advice: expect.stringContaining('draft invoice') });
  });

  it.each(['month', 'lifetime'])('is worked out by Stripe Tax for a %s, with a VAT id', async (plan) => {
    const { shop, user } = await shopWithUser({ TAX_MODE: 'stripe' });
    await buy(shop, user, plan);
    const on = { enabled: true };
    expect(shop.sandbox.state.checkoutSessions).toMatchObject([
      {
        automatic_tax: on,
        tax_id_collection: on,
        managed_payments: { enabled: false },
        ...(plan === 'lifetime' && { invoice_creation: on }),
      },
    ]);
    expect(await user.license()).toMatchObject({ status: 'active', plan });
  });

  it.each([
    ['year', true],
    ['year', false],
    ['lifetime', true],
    ['lifetime', false],
  ])('under Managed Payments, a %s waits for its bank debit (it arrives: %s)', async (plan, arrives) => {
    const { shop, user } = await shopWithUser({ TAX_MODE: 'managed' });
    await buy(shop, user, plan, 'debit');
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'free' });
    expect(await user.checkout({ plan: 'lifetime' })).not.toContain('/checkout/');
    await shop.controls.settleDebit(shop.sandbox.state.checkoutSessions[0].id, arrives);
    expect((await user.license()).status === 'active').toBe(arrives);
    expect(await user.checkout({ plan })).toMatch(arrives ? /portal|paid/ : '/checkout/');
  });

  it.each([false, true])(
    'ends a year whose debit failed, and keeps the month (events lost: %s)',
    async (areLost) => {
      const { shop, user } = await shopWithUser({ TAX_MODE: 'managed' });
      const month = await user.buy();
      const year = await buy(shop, user, 'year', 'debit');
      if (areLost) shop.webhooks.hold();
      await shop.controls.settleDebit(shop.sandbox.state.checkoutSessions.at(-1).id, false);
      await shop.worker.db.exec(
        'INSERT OR REPLACE INTO reconcile_progress (id, finished_at_ms) VALUES (1, 1)',
      );
      if (areLost) await shop.worker.cron();
      expect([year.status, month.status]).toEqual(['canceled', 'active']);
      expect([await user.license(), centsKept(shop)]).toMatchObject([
        { status: 'active', plan: 'month' },
        [500],
      ]);
    },
  );
});
