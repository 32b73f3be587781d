import { beforeEach, describe, expect, it } from 'vitest';
import { GRACE_MS } from '../../../src/protocol/license.ts';
import { DAY_MS, HOUR_MS } from '../../../src/protocol/time.ts';
import { openOffice } from '../admin/office.ts';
import { openBrowser } from '../support/browser.ts';
import { PASSWORD } from '../support/worker.ts';
import { periodEndMs } from './shop.ts';

let office: Awaited<ReturnType<typeof openOffice>>;
let shop: typeof office.shop;
let user: Awaited<ReturnType<typeof shop.newUser>>;
let subscription: Awaited<ReturnType<typeof user.buy>>;
let id: string;

beforeEach(async () => {
  office = await openOffice();
  shop = office.shop;
  user = await shop.newUser();
  subscription = await user.buy();
  id = subscription.id;
});

const status = async () => (await user.license('?fresh=1')).status;
const invoices = async () => (await shop.stripe.invoices.list({ subscription: id })).data.reverse();
const adminPage = async () => (await office.signIn()).visit(`/admin/users/${user.id}`);
const manageBilling = async () => (await user.call('/api/portal', { json: {} })).json();

async function accountPage() {
  const choices = await openBrowser(shop.worker).visit('/account');
  const form = await choices.click('Continue with email');
  return form.submit('Sign in', { email: user.email, password: PASSWORD });
}

async function pass(ms) {
  shop.clock.nowMs += ms;
  await shop.controls.settle();
}

async function atRenewal(change) {
  shop.clock.nowMs = periodEndMs(subscription);
  await shop.controls[change](id);
  return shop.clock.nowMs + GRACE_MS;
}

describe('money that goes back', () => {
  it.each([
    ['refund', 'Its latest payment was refunded in full', 'Refunded'],
    ['dispute', 'Its latest payment was disputed', 'Disputed Dispute: needs response'],
  ])(
    'ends Pro and the charges at a %s of the latest payment, and the admin sees why',
    async (change, why, label) => {
      await shop.controls[change](id);
      expect(subscription.status).toBe('canceled');
      expect(await user.license()).toMatchObject({ status: 'expired', lease: null });
      const { text } = await adminPage();
      expect(text).toContain(why);
      expect(text).toContain(`$5 ${label}`);

      await user.buy();
      await shop.controls.dispute(id, 'lost');
      expect(await status()).toBe('active');
    },
  );

  it('changes nothing at a partial refund, until the parts make the whole', async () => {
    await shop.controls.refundPart(id, 200);
    expect(await status()).toBe('active');
    expect((await adminPage()).text).toContain('$2 refunded');
    await shop.controls.refundPart(id, 300);
    expect((await user.license()).status).toBe('expired');
  });

  it('changes nothing when an earlier payment, or one for another product, is refunded', async () => {
    await shop.controls.renew(id);
    const items = [{ price: (await shop.newPrice()).id }];
    const other = await shop.stripe.subscriptions.create({ customer: subscription.customer, items });
    await shop.stripe.refunds.create({ charge: shop.sandbox.state.charges[0].id });
    await shop.controls.refund(other.id);
    expect(shop.sandbox.state.undeliveredEvents).toEqual([]);
    expect(shop.sandbox.state.subscriptions).toMatchObject([{ status: 'active' }, { status: 'active' }]);
  });

  it('waits out an inquiry, which takes no money, until it becomes a dispute', async () => {
    await shop.controls.dispute(id, 'warning_needs_response');
    expect(await status()).toBe('active');
    await shop.controls.dispute(id, 'needs_response');
    expect((await user.license()).status).toBe('expired');
  });

  it('keeps a payer Pro under a key that may not read charges, and tells the operator', async () => {
    shop.controls.fail({ match: /charges/, kind: 'forbidden' });
    await shop.controls.refundPart(id, 100);
    expect(await status()).toBe('active');
    expect(await office.sql("SELECT advice FROM refusals WHERE service = 'Stripe'")).toContainEqual({
      advice: expect.stringContaining('restricted key'),
    });
    expect((await adminPage()).text).toContain('Stripe could not be asked for the payments');
  });
});

describe('deleting an account with an overdue invoice', () => {
  beforeEach(() => atRenewal('failRenewal'));
  async function deleteAccount() {
    const form = await (await accountPage()).click('Delete my account');
    return (await form.submit('Delete my account', { understood: 'yes' })).text;
  }

  it.each([false, true])('leaves nothing to pay (cancelled before: %s)', async (wasCancelled) => {
    if (wasCancelled) await shop.stripe.subscriptions.cancel(id);
    expect(await deleteAccount()).toContain('is deleted');
    expect((await shop.post((await invoices())[1].hosted_invoice_url, 'pay')).status).toBe(409);
  });

  it('is not held up if Stripe fails to void it', async () => {
    shop.controls.fail({ match: /void/ });
    expect([await deleteAccount(), subscription.status]).toEqual([
      expect.stringContaining('is deleted'),
      'canceled',
    ]);
  });
});

describe.each([
  ['a refund', () => shop.controls.refund(id)],
  ['a dispute', () => shop.controls.dispute(id)],
  ['the admin', async () => (await adminPage()).submit('Cancel the subscription', { when: 'now' })],
])('an overdue invoice of a subscription that %s ends', (_, end) => {
  const payDebt = async () => (await shop.post((await invoices())[1].hosted_invoice_url, 'pay')).status;
  beforeEach(() => atRenewal('failRenewal'));

  it('cannot be paid, even if the event of the cancellation is lost', async () => {
    shop.beforeReply = (call) =>
      call.startsWith('DELETE') && shop.controls.fail({ match: /GET .*subscriptions/ });
    await end();
    expect([subscription.status, await payDebt()]).toEqual(['canceled', 409]);
  });

  it('is voided by that event if Stripe fails at first', async () => {
    shop.controls.fail({ match: /void/ });
    await end();
    shop.controls.heal();
    await pass(HOUR_MS);
    expect([await status(), await payDebt()]).toEqual(['expired', 409]);
  });
});

describe('a subscription that Stripe has stopped charging', () => {
  it.each(['unpaid', 'pause', 'cancel'])(
    'is replaced at Upgrade after retries that end in %s, and none of its invoices is charged',
    async (afterRetries) => {
      shop.controls.configure({ afterRetries });
      shop.webhooks.hold();
      await atRenewal('failRenewal');
      await pass(70 * DAY_MS);
      const [, debt] = await invoices();
      expect([debt.status, await status()]).toEqual(['open', 'expired']);

      const next = await user.buy();
      expect([subscription.status, next.status, await status()]).toEqual(['canceled', 'active', 'active']);
      expect((await shop.post(debt.hosted_invoice_url, 'pay')).status).toBe(409);
      await pass(20 * DAY_MS);
      expect(shop.sandbox.state.charges.filter(({ paid }) => paid)).toHaveLength(2);
    },
  );

  it('takes no money for nothing after Stripe has cancelled it', async () => {
    shop.controls.configure({ afterRetries: 'cancel' });
    await shop.controls.failRenewal(id);
    await shop.controls.exhaustRetries(id);
    expect((await shop.post((await invoices())[1].hosted_invoice_url, 'pay')).status).toBe(409);
    expect((await adminPage()).text).toContain('Stripe ran out of retries');
  });

  it('does not keep its owner from buying again under a key that may not void invoices', async () => {
    shop.controls.configure({ afterRetries: 'cancel' });
    shop.webhooks.hold();
    await shop.controls.failRenewal(id);
    await shop.controls.exhaustRetries(id);
    await office.sql('DELETE FROM refusals');
    shop.controls.fail({ match: /void/, kind: 'forbidden' });
    expect(await user.checkout()).toEqual(expect.stringContaining('/checkout/'));
    expect(await office.sql('SELECT advice FROM refusals')).toEqual([
      { advice: expect.stringContaining('restricted key') },
    ]);
  });

  it('is replaced when the operator paused it', async () => {
    await shop.controls.pause(id);
    expect(await status()).toBe('expired');
    await user.buy();
    expect([subscription.status, await status()]).toEqual(['canceled', 'active']);
  });

  it.each([1, 2, 3, 4, 5])('is kept when its invoice is paid after read %i of the upgrade', async (read) => {
    await shop.controls.failRenewal(id);
    await shop.controls.markUnpaid(id);
    const [, debt] = await invoices();
    shop.webhooks.hold();
    let reads = 0;
    shop.beforeReply = (call) =>
      /GET .*(subscriptions|invoices)$/.test(call) &&
      ++reads === read &&
      shop.post(debt.hosted_invoice_url, 'pay');
    expect(await user.checkout()).toContain('/portal/');
    expect(subscription.status).toBe('active');
  });

  it('gives no more than was paid when the invoice for a change of plan paused it, and was voided', async () => {
    const expiresAt = periodEndMs(subscription);
    shop.controls.configure({ pausesAtFirstFailure: true });
    await shop.controls.failRenewal(id);
    // The stand-in cannot change a plan, which also begins a period and makes an invoice.
    const change = Object.assign(shop.sandbox.state.invoices.at(-1), {
      billing_reason: 'subscription_update',
    });
    await shop.stripe.invoices.voidInvoice(change.id);
    expect([subscription.status, await user.license('?fresh=1')]).toMatchObject(['paused', { expiresAt }]);
  });

  it.each([
    ['shows only earlier prorations', -40, true],
    ['credits a former year', 300, false],
  ])('gives just the month that was paid late when its invoice %s', async (_, days, has_more) => {
    shop.controls.configure({ pausesAtFirstFailure: true, resumesWhenPaid: false });
    await atRenewal('failRenewal');
    const expiresAt = periodEndMs(subscription);
    const period = { start: 0, end: (expiresAt + days * DAY_MS) / 1000 };
    shop.sandbox.state.invoices.at(-1).lines = { data: [{ period }], has_more };
    await shop.controls.fixPayment(id);
    expect(await user.license()).toMatchObject({ status: 'active', expiresAt });
  });

  it('gives the month that was paid late, and sells no second one, when Stripe does not resume it', async () => {
    shop.controls.configure({ pausesAtFirstFailure: true, resumesWhenPaid: false });
    await atRenewal('failRenewal');
    await shop.controls.fixPayment(id);
    expect(await user.license()).toMatchObject({ status: 'active', expiresAt: periodEndMs(subscription) });
    expect(await user.checkout()).toContain('/portal/');
    shop.clock.nowMs = periodEndMs(subscription);
    expect(await status()).toBe('expired');
    expect(await user.checkout()).toContain('/checkout/');
  });
});

describe('the grace', () => {
  it('is given again after an invoice was forgiven', async () => {
    await atRenewal('failRenewal');
    await shop.controls.forgive(id);
    const expiresAt = await atRenewal('failRenewal');
    expect(await user.license()).toMatchObject({ status: 'grace', expiresAt });
  });

  it('is not given again when Stripe itself wrote the invoice off', async () => {
    shop.controls.configure({ writesOffAfterRetries: true });
    const expiresAt = await atRenewal('failRenewal');
    await pass(32 * DAY_MS);
    expect((await invoices()).map((each) => each.status)).toEqual(['paid', 'uncollectible', 'open']);
    expect(await user.license('?fresh=1')).toMatchObject({ status: 'expired', expiresAt });
  });

  it('is given when Stripe pauses at the first failure', async () => {
    shop.controls.configure({ pausesAtFirstFailure: true });
    const expiresAt = await atRenewal('failRenewal');
    expect(subscription.status).toBe('paused');
    expect(await user.license()).toMatchObject({ status: 'grace', expiresAt });
    await pass(GRACE_MS);
    expect(await user.license()).toMatchObject({ status: 'expired', expiresAt });
  });

  it('runs from the failure, and not from the hour in which the invoice was a draft', async () => {
    shop.sandbox.state.cardsByCustomer[subscription.customer] = 'declines';
    await pass(periodEndMs(subscription) - shop.clock.nowMs);
    expect([(await invoices())[1].status, await status()]).toEqual(['draft', 'active']);
    await pass(HOUR_MS);
    expect(await user.license()).toMatchObject({ status: 'grace', expiresAt: shop.clock.nowMs + GRACE_MS });
  });
});

describe('Manage Billing', () => {
  it('leads to the invoice while a renewal waits for 3-D Secure, and else to the portal', async () => {
    await shop.controls.challengeRenewal(id);
    const { url } = await manageBilling();
    expect(url).toBe((await invoices())[1].hosted_invoice_url);
    await shop.post(url, 'pay');
    expect((await user.license()).status).toBe('active');
    expect((await manageBilling()).url).toContain('/portal/');
    await shop.controls.failRenewal(id);
    expect((await manageBilling()).url).toContain('/portal/');
  });

  it('stays on the account page beside the overdue invoice, so that one can still cancel', async () => {
    await shop.controls.challengeRenewal(id);
    const page = await accountPage();
    expect((await page.submit('Manage billing')).text).toContain('Cancel subscription');
    await (await page.submit('Pay the invoice')).submit('Confirm payment');
    expect((await user.license()).status).toBe('active');
    expect((await page.submit('Pay the invoice')).url.pathname).toContain('/portal/');
  });

  it('says plainly that a deleted customer has nothing to manage, and offers Upgrade', async () => {
    shop.webhooks.hold();
    const page = await accountPage();
    await shop.stripe.customers.del(subscription.customer);
    const refused = await page.submit('Manage billing');
    expect([refused.status, refused.text]).toEqual([404, expect.stringContaining('were removed')]);
    expect(await manageBilling()).toMatchObject({ error: 'not_found' });
    expect((await refused.submit('Upgrade for $5 a month')).url.pathname).toContain('/checkout/');
  });
});

describe('the admin', () => {
  it('cancels a subscription at the end of its period, or at once, and each is audited', async () => {
    const later = await (await adminPage()).submit('Cancel the subscription', { when: 'period_end' });
    expect(subscription).toMatchObject({ status: 'active', cancel_at: periodEndMs(subscription) / 1000 });
    const audit = { action: 'subscription_cancelled', user_id: user.id, detail: expect.stringContaining(id) };
    expect(await office.lastAudit()).toMatchObject(audit);

    shop.webhooks.hold();
    const now = await later.submit('Cancel the subscription', { when: 'now' });
    expect([subscription.status, (await user.license()).status]).toEqual(['canceled', 'expired']);
    expect(now.text).toContain('The admin cancelled it');
    expect(await office.lastAudit()).toMatchObject({ ...audit, detail: expect.stringContaining('ended') });
  });

  it('cannot cancel another user’s subscription from this user’s page', async () => {
    const other = await (await shop.newUser()).buy();
    const page = await (await adminPage()).submit('Cancel the subscription', {
      when: 'now',
      subscription: other.id,
    });
    expect([page.text, other.status]).toEqual([
      expect.stringContaining('no such running subscription'),
      'active',
    ]);
  });
});
