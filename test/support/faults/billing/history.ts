import { expect } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../../src/protocol/time.ts';
import { explore, muteWorkerLog, type Run } from '../seeds.ts';
import { deploy, OFFERS } from './deployment.ts';
import { type Racer, race } from './race.ts';
import * as racers from './racers.ts';
import {
  assertBilledFairly,
  assertMovesFinished,
  assertNoneRunsOnFailedDebit,
  assertNoneRunsOnReturnedMoney,
  assertNotReplacedWhilePaid,
  debitsUnderWay,
  licenseOwed,
  purchasesOf,
  runningPurchases,
  salesTo,
} from './truth.ts';

const JUMPS_MS = [2 * MINUTE_MS, HOUR_MS, 23.75 * HOUR_MS, 2 * DAY_MS, 8 * DAY_MS, 29 * DAY_MS, 32 * DAY_MS];
const LONGEST_DEBIT_MS = 2 * DAY_MS;

export async function playHistory(openWorld, run: Run) {
  const { random, note, count } = run;
  const world = await openWorld(run);
  const books = world.stripe.state;
  const users = [await world.newUser('ada')];
  if (random.chance(0.25)) users.push(await world.newUser('bob'));
  const lossRate = random.pick([0, 0, 0.3, 1]);
  let isAnyEventLost = false;
  const endedWhilePaid = [];

  function noteWhatIsOwed() {
    for (const { id, owed } of users) {
      const license = licenseOwed(books, id, world.nowMs);
      const hasJustEnded =
        owed.at(-1).status === 'active' &&
        owed.at(-1).until !== null &&
        runningPurchases(books, id).length === 0;
      if (hasJustEnded) endedWhilePaid.push(purchasesOf(books, id).at(-1));
      if (JSON.stringify(license) !== JSON.stringify(owed.at(-1))) owed.push(license);
    }
  }

  /** Takes Stripe's new events, and says how many joined the queue. */
  function collectEvents() {
    const queued = world.events.length;
    for (const event of world.stripe.webhooks.take()) {
      if (random.chance(lossRate)) {
        isAnyEventLost = true;
        count('events dropped');
      } else if (random.chance(0.15)) {
        world.events.push(event, event);
        count('events doubled');
      } else world.events.push(event);
    }
    return world.events.length - queued;
  }
  Object.assign(world, {
    users,
    events: [],
    failedDebits: [],
    collectEvents,
    onStripeChange: noteWhatIsOwed,
  });

  function anyEvent() {
    const index = random.below(world.events.length);
    if (index > 0) count('events out of order');
    return racers.deliver(world, world.events.splice(index, 1)[0]);
  }

  async function together(group: Racer[]) {
    note(group.map(({ name }) => name).join(' | '));
    world.busyIsolates = 0;
    if ((await race(group, random, note)) > 0) count('races');
    for (const { id, tabs } of users) {
      assertBilledFairly(books, id);
      const open = books.checkoutSessions.filter(
        (each) => each.status === 'open' && tabs.some((tab) => tab.endsWith(each.id)),
      );
      expect(open.length, `tabs in which ${id} can pay`).toBeLessThan(2);
    }
    for (const subscription of endedWhilePaid) assertNotReplacedWhilePaid(books, subscription);
    for (const { id, cancellation_details } of books.subscriptions) {
      if (/did not arrive/.test(cancellation_details?.comment ?? ''))
        expect(world.failedDebits).toContain(id);
    }
    collectEvents();
  }

  async function settleDebits() {
    for (const debit of users.flatMap(({ id }) => debitsUnderWay(books, id)))
      await racers.settleDebit(world, debit);
  }

  async function pass(ms: number) {
    if (ms > LONGEST_DEBIT_MS) await settleDebits();
    note(`${ms / HOUR_MS} hours pass`);
    world.nowMs += ms;
    await world.stripe.controls.settle();
    noteWhatIsOwed();
    collectEvents();
  }

  function anyRacers(): Racer[] {
    const user = random.pick(users);
    const [subscription] = runningPurchases(books, user.id);
    const isSubscribed = subscription !== undefined;
    const isStalled = ['unpaid', 'paused'].includes(subscription?.status);
    const hasDebts = books.invoices.some(({ status }) => status !== 'paid' && status !== 'draft');
    return random.weighted<() => Racer | Racer[]>([
      [isSubscribed && !isStalled ? (world.sellsPlans ? 4 : 1) : 7, () => racers.clickPay(world, user)],
      [hasDebts ? (isStalled ? 5 : 1.5) : 0, () => racers.payOldInvoice(world, user)],
      [user.tabs.length > 0 ? (isSubscribed ? 0.5 : 2) : 0, () => racers.payInOldTab(world, user)],
      [
        salesTo(books, user.id).some(({ stands }) => stands) ? 5 : 0,
        () => racers.changeAtStripe(world, user),
      ],
      [Math.min(world.events.length * 2, 6), anyEvent],
      [1, () => racers.check(world, user)],
      [1.5, () => racers.checkFresh(world, user)],
      [0.4, () => racers.cronJobs(world)],
    ])();
  }

  async function deliverTheRest() {
    for (let rounds = 0; world.events.length > 0; rounds++) {
      expect(rounds, 'rounds of deliveries with nothing failing').toBeLessThan(100);
      await together(Array.from({ length: Math.min(world.events.length, 3) }, anyEvent));
    }
  }

  const failureRate = random.pick([0, 0.03, 0.1]);
  for (let rounds = random.between(4, 8); rounds > 0; rounds--) {
    world.failureRate = random.chance(0.1) ? failureRate * 4 : failureRate;
    await together(Array.from({ length: random.between(1, 4) }, anyRacers).flat());
    // A later event would mend a wrong license, so it is looked at as soon as the Worker has had its cue.
    world.failureRate = 0;
    for (const user of users) {
      if (user.cued === user.owed.length) await together([racers.expectLicenseOwed(world, user, 'cued')]);
      user.cued = 0;
    }
    if (random.chance(0.3)) await pass(random.pick(JUMPS_MS));
    if (random.chance(0.2)) {
      world.offer = random.pick(Object.keys(OFFERS).filter((offer) => offer !== world.offer));
      note(`The operator changes the offer to ${world.offer}`);
    }
  }

  note('The failures end');
  world.failureRate = 0;
  await settleDebits();
  await pass(2 * MINUTE_MS);
  await deliverTheRest();
  // Events alone must be enough. Only where one was lost for good may the cron help: it ends the pass that
  // it was in, rests for a day, and makes a whole one.
  if (isAnyEventLost) {
    for (let step = 0; step < 10; step++) {
      if (step === 5) await pass(25 * HOUR_MS);
      await together(racers.cronJobs(world));
    }
    await deliverTheRest();
  }
  count(isAnyEventLost ? 'histories settled by the cron' : 'histories settled by events alone');
  count('paid invoices', books.invoices.filter(({ amount_paid }) => amount_paid > 0).length);
  for (const user of users) await together([racers.expectLicenseOwed(world, user, 'settled')]);
  for (const { id } of users) {
    assertNoneRunsOnReturnedMoney(books, id);
    assertNoneRunsOnFailedDebit(books, id);
    assertMovesFinished(books, id);
  }
  for (const { cancellation_details } of books.subscriptions) {
    if (cancellation_details?.comment) count(`ended by the Worker: ${cancellation_details.comment}`);
  }
  await together([racers.expectToBeServed(world, random.pick(users))]);
}

const MUST_REACH = [
  'purchases',
  'purchases after an earlier one',
  'clicks that shared a Checkout',
  'payments refused in a spent tab',
  'races',
  'events dropped',
  'events doubled',
  'events out of order',
  'events refused, to be retried',
  'D1 failed: unavailable',
  'D1 failed: lost-reply',
  'Stripe failed: lost-reply',
  'at Stripe: failRenewal',
  'at Stripe: cancelNow',
  'fresh checks compared',
  'histories settled by the cron',
  'histories settled by events alone',
  'cued as active',
  'settled as active',
  'settled as expired',
];

export async function exploreBilling(name: string, db, usualRuns: number, alsoReach: string[] = []) {
  muteWorkerLog();
  const openWorld = await deploy(db);
  await explore({ name, usualRuns, mustReach: [...MUST_REACH, ...alsoReach] }, (run) =>
    playHistory(openWorld, run),
  );
}
