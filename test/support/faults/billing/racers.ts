// Everything that can happen in a history. Each checks the replies that it gets.
import { expect } from 'vitest';
import { signatureHeader } from '../../../../sandbox/stripe/events.ts';
import { SECOND_MS } from '../../../../src/protocol/time.ts';
import { reconcileOnSchedule } from '../../../../worker/operator/cron.ts';
import { sweepBilling } from '../../../../worker/stripe/sweep.ts';
import { ORIGIN, PERCENTS_BY_CODE } from './deployment.ts';
import type { Racer, Turn } from './race.ts';
import {
  assertBilledFairly,
  chargesFor,
  debitsUnderWay,
  hasGoneBack,
  invoicesFor,
  licenseGiven,
  licenseOwed,
  lifetimeOf,
  purchasesOf,
  runningPurchases,
  salesTo,
} from './truth.ts';

/** Sends one request. Only an injected failure excuses a 500. */
async function send(world, turn: Turn, path: string, init: RequestInit = {}) {
  const isolate = world.takeIsolate(turn);
  const response = await isolate.fetch(new Request(new URL(path, ORIGIN), init));
  const { status } = response;
  const text = await response.text();
  world.run.note(
    `    -> ${status} ${text.startsWith('{') ? text.replace(/_[\da-f]{32}|"eyJ.*|error id.*/g, '') : ''}`,
  );
  const allowed = isolate.faults.includes('D1') ? [200, 500, 503] : [200, 503];
  if (!allowed.includes(status)) expect.fail(`${path} answered ${status}: ${text}`);
  return { ok: status === 200, text, wasHit: isolate.faults.length > 0 };
}

async function sendAs(world, turn: Turn, user, path: string, method = 'GET', json = undefined) {
  const headers = {
    Authorization: `Bearer ${await user.token()}`,
    ...(json && { 'Content-Type': 'application/json' }),
  };
  return send(world, turn, path, { method, headers, body: json && JSON.stringify(json) });
}

async function payIn(world, turn: Turn, user, tab: string) {
  const { random, count } = world.run;
  const action = world.taxMode === 'managed' && random.chance(0.4) ? 'debit' : 'pay';
  const code = random.chance(0.15) ? random.pick(Object.keys(PERCENTS_BY_CODE)) : '';
  const body = new URLSearchParams({ action, code });
  const response = await turn('pays', () => world.stripe.fetch(new Request(tab, { method: 'POST', body })));
  const wayBack = response.headers.get('Location');
  if (!wayBack) return count('payments refused in a spent tab');
  count('purchases');
  count(`purchases with the tax mode ${world.taxMode}`);
  if (code) count('purchases with a promotion code');
  if (world.stripe.state.subscriptions.at(-1)?.default_payment_method === null)
    count('trials without a card');
  if (purchasesOf(world.stripe.state, user.id).length > 1) count('purchases after an earlier one');
  if (salesTo(world.stripe.state, user.id).filter(({ stands }) => stands).length > 1)
    count('moves to a longer plan');
  if (random.chance(0.4)) await send(world, turn, wayBack);
}

export const clickPay = (world, user): Racer => ({
  name: `${user.id} clicks Pay`,
  async run(turn) {
    const order = world.sellsPlans
      ? { plan: world.run.random.pick(['month', 'month', 'year', 'lifetime']) }
      : undefined;
    const { ok, text } = await sendAs(world, turn, user, '/api/checkout', 'POST', order);
    if (!ok) return;
    const { url } = JSON.parse(text);
    if (url.includes('/portal/')) return world.run.count('clicks led to the portal');
    if (url.includes('/billing/paid')) return world.run.count('clicks of someone with a lifetime');
    if (user.tabs.includes(url)) world.run.count('clicks that shared a Checkout');
    else user.tabs.push(url);
    if (world.run.random.chance(0.6)) await payIn(world, turn, user, url);
  },
});

export const payInOldTab = (world, user): Racer => ({
  name: `${user.id} goes to an old tab`,
  run: (turn) => payIn(world, turn, user, world.run.random.pick(user.tabs.slice(-3))),
});

/** However the failures fell, they must not have spoilt the next attempt to buy. */
export const expectToBeServed = (world, user): Racer => ({
  name: `${user.id} clicks Pay in the end`,
  async run(turn) {
    const { text } = await sendAs(world, turn, user, '/api/checkout', 'POST');
    const { state } = world.stripe;
    if (lifetimeOf(state, user.id)) return expect(text).toContain('/billing/paid');
    const [subscription] = runningPurchases(state, user.id);
    const isSubscribed = subscription !== undefined;
    const isPaid = licenseOwed(state, user.id, world.nowMs).status === 'active';
    if (isSubscribed && !isPaid) expect(subscription.status, 'what keeps them from buying').toBe('past_due');
    expect(text).toContain(isSubscribed ? '/portal/' : '/checkout/');
    if (!isSubscribed) user.tabs.push(JSON.parse(text).url);
    for (const tab of user.tabs) {
      await world.stripe.fetch(
        new Request(tab, { method: 'POST', body: new URLSearchParams({ action: 'pay' }) }),
      );
    }
    expect(runningPurchases(state, user.id), 'after paying in every tab').not.toEqual([]);
    assertBilledFairly(state, user.id);
  },
});

export const check = (world, user): Racer => ({
  name: `${user.id} checks`,
  run: (turn) => sendAs(world, turn, user, '/api/license'),
});

/** The answer must have been true at some moment of the request. While Stripe fails, a stored Pro may stand. */
export const checkFresh = (world, user): Racer => ({
  name: `${user.id} checks afresh`,
  async run(turn) {
    // More at one instant would be answered from D1.
    if (++user.freshChecks > 8) return;
    const known = user.owed.length;
    const { ok, text, wasHit } = await sendAs(world, turn, user, '/api/license?fresh=1');
    if (ok && !wasHit) user.cued = Math.max(user.cued, known);
    if (!ok) return world.run.count('fresh checks that could not tell');
    const given = licenseGiven(JSON.parse(text));
    if (wasHit && given.until !== undefined) return;
    world.run.count('fresh checks compared');
    const truths = user.owed.slice(known - 1);
    if (truths.length === 1) return expect(given.status, `${user.id}'s fresh check`).toBe(truths[0].status);
    // Stripe is read in several calls. A debt that is paid between two of them reads as grace, which is Pro too.
    const isPro = ({ until }) => until !== undefined;
    expect(truths.map(isPro), `whether ${user.id} is Pro at a fresh check`).toContain(isPro(given));
  },
});

export const expectLicenseOwed = (world, user, when: string): Racer => ({
  name: `${user.id} checks, ${when}`,
  async run(turn) {
    const { ok, text } = await sendAs(world, turn, user, '/api/license');
    const owed = licenseOwed(world.stripe.state, user.id, world.nowMs);
    expect(ok ? licenseGiven(JSON.parse(text)) : text, `${user.id}'s license`).toEqual(owed);
    world.run.count(`${when} as ${owed.status}`);
  },
});

/** An event that gets no 2xx goes back into the queue, as Stripe would try it again. */
export const deliver = (world, event): Racer => ({
  name: `event ${event.type}`,
  async run(turn) {
    const { id } = event.data.object;
    const user = world.users.find((user) =>
      purchasesOf(world.stripe.state, user.id).some((bought) => bought.id === id),
    );
    const known = user?.owed.length;
    const body = JSON.stringify(event);
    const headers = {
      'Stripe-Signature': await signatureHeader(world.webhookSecret, body, world.nowMs / 1000),
    };
    const { ok } = await send(world, turn, '/webhooks/stripe', { method: 'POST', headers, body });
    world.run.count(ok ? 'events accepted' : 'events refused, to be retried');
    if (!ok) world.events.push(event);
    else if (user) user.cued = Math.max(user.cued, known);
  },
});

export const cronJobs = (world): Racer[] =>
  [sweepBilling, reconcileOnSchedule].map((job) => ({
    name: job.name,
    isParallel: true,
    async run(turn) {
      const isolate = world.takeIsolate(turn);
      await job(isolate.services()).catch((error) => {
        if (!isolate.faults.includes('D1')) throw error;
      });
    },
  }));

function changesOpenTo(books, { id, status, cancel_at }): [number, string][] {
  const charge = chargesFor(books, id).at(-1);
  const canGoBack = charge && !hasGoneBack(books, charge);
  const owes = invoicesFor(books, id).some((invoice) => invoice.status === 'open');
  const renews = status === 'paused' ? 0 : 1;
  return [
    [2 * renews, 'renew'],
    [4 * renews, 'failRenewal'],
    [1.5 * renews, 'challengeRenewal'],
    [owes ? 4 : 0, 'fixPayment'],
    [owes ? 2 : 0, 'forgive'],
    [status === 'past_due' ? 3 : 0, 'markUnpaid'],
    [status === 'past_due' && owes ? 3 : 0, 'exhaustRetries'],
    [2 * renews, 'pause'],
    [status === 'active' ? 4 : 0, 'lapse'],
    [canGoBack ? 1.2 : 0, 'refund'],
    [canGoBack && charge.amount_refunded === 0 ? 0.7 : 0, 'refundPart'],
    [canGoBack ? 0.8 : 0, 'dispute'],
    [canGoBack && !charge.disputed ? 0.5 : 0, 'inquiry'],
    [2, 'cancelNow'],
    [2, cancel_at === null ? 'cancelAtPeriodEnd' : 'resume'],
    [0.7, 'deleteCustomer'],
  ];
}

/** In one step, because a history is too short to come this far often. */
async function lapse(controls, subscription) {
  await controls.failRenewal(subscription.id);
  if (subscription.status === 'past_due') await controls.markUnpaid(subscription.id);
}

/** Stripe's reminders stay in the mailbox, whatever becomes of the subscription. */
export const payOldInvoice = (world, user): Racer => ({
  name: `${user.id} follows a reminder`,
  async run(turn) {
    const { random, count } = world.run;
    for (let idle = random.below(12); idle > 0; idle--) await turn('waits');
    const { state } = world.stripe;
    const debts = purchasesOf(state, user.id)
      .flatMap(({ id }) => invoicesFor(state, id))
      // A debit that is under way is no debt.
      .filter(({ status, billing_reason }) => status !== 'paid' && billing_reason !== 'subscription_create');
    if (debts.length === 0) return;
    const { status } = await turn('pays', () =>
      world.asOperator('POST', `/invoice/${random.pick(debts).id}`),
    );
    count(status === 303 ? 'invoices paid by hand' : 'payments refused on a void invoice');
  },
});

export async function settleDebit(world, { id, subscription }) {
  const arrives = world.run.random.chance(0.5);
  world.run.note(`    The debit ${arrives ? 'arrives' : 'fails'}`);
  world.run.count(arrives ? 'debits that arrived' : 'debits that failed');
  if (!arrives) world.failedDebits.push(subscription);
  await world.stripe.controls.settleDebit(id, arrives);
}

export const changeAtStripe = (world, user): Racer => ({
  name: `Stripe, for ${user.id}`,
  async run(turn) {
    const { random, count, note } = world.run;
    // Idle turns move the change into the middle of the requests beside it.
    for (let idle = random.below(5); idle > 0; idle--) await turn('waits');
    const { state, controls } = world.stripe;
    const [debit] = debitsUnderWay(state, user.id);
    if (debit) return settleDebit(world, debit);
    const standing = salesTo(state, user.id).filter(({ stands }) => stands);
    const sale = standing.length > 1 ? random.pick(standing) : standing[0];
    if (!sale) return;
    const { subscription } = sale;
    if (!subscription) {
      if (!sale.charge || random.chance(0.5)) return;
      count('at Stripe: a lifetime goes back');
      return controls[random.pick(['refund', 'dispute'])](sale.id);
    }
    const change = random.weighted(changesOpenTo(state, subscription));
    note(`    ${change}`);
    // On a clock that stood still, a quote for seats would date from the period that a renewal begins after it.
    if (subscription.items.data[0].quantity > 1) world.nowMs += SECOND_MS;
    count(`at Stripe: ${change}`);
    if (change === 'deleteCustomer')
      await world.asOperator('DELETE', `/v1/customers/${subscription.customer}`);
    else if (change === 'lapse') await lapse(controls, subscription);
    else if (change === 'refundPart') await controls.refundPart(subscription.id, 100);
    else if (change === 'inquiry') await controls.dispute(subscription.id, 'warning_needs_response');
    else await controls[change](subscription.id);
    // Most events come at once, while the requests beside the change are still under way.
    if (world.collectEvents() > 0 && random.chance(0.7)) await deliver(world, world.events.pop()).run(turn);
  },
});
