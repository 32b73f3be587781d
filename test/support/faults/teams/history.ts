import { expect } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../../src/protocol/time.ts';
import { deploy, ORIGIN } from '../billing/deployment.ts';
import { type Racer, race } from '../billing/race.ts';
import { changeAtStripe, cronJobs, deliver } from '../billing/racers.ts';
import { licenseGiven, licenseOwed, runningPurchases } from '../billing/truth.ts';
import { explore, muteWorkerLog, type Run } from '../seeds.ts';
import * as racers from './racers.ts';

const SEAT_CENTS = 800;
const TEAM = { id: 'team_ada_1' };
const JUMPS_MS = [3 * MINUTE_MS, 3 * MINUTE_MS, HOUR_MS, DAY_MS, 5 * DAY_MS, 31 * DAY_MS];

const isForSeats = ({ billing_reason }) => billing_reason === 'subscription_update';

async function playHistory(openWorld, db, run: Run) {
  const { random, note, count } = run;
  const world = await openWorld(run);
  const books = world.stripe.state;
  world.stripe.controls.setPrice('seatMonth', SEAT_CENTS, 'month');
  world.stripe.controls.setPrice('seatYear', SEAT_CENTS * 10, 'year');
  if (world.taxMode !== 'none') world.stripe.controls.prepareTax();
  const people = [];
  for (const id of ['ada', 'bob', 'cy', 'di', 'ed']) people.push(await racers.newPerson(world, db, id));
  const [owner, ...invited] = people;
  const lossRate = random.pick([0, 0, 0.3, 1]);
  const running = () => runningPurchases(books, TEAM.id);
  const members = async () =>
    (await db.prepare('SELECT user_id FROM team_members').all()).results.map((row) => row.user_id);

  function collectEvents() {
    const kept = world.stripe.webhooks.take().filter(() => !random.chance(lossRate));
    world.events.push(...kept);
    return kept.length;
  }
  const quantities = new Map();
  const unpaidSeats = [];
  function onStripeChange() {
    for (const { id, items } of running()) {
      const [before, now] = [quantities.get(id), items.data[0].quantity];
      quantities.set(id, now);
      if (now < before) count('decreases');
      if (!(now > before)) continue;
      count('increases');
      if (books.invoices.findLast(isForSeats)?.status !== 'paid') unpaidSeats.push(id);
    }
  }
  Object.assign(world, { owner, collectEvents, onStripeChange });
  Object.assign(world, { users: [], events: [], tabs: [], invitations: [], agreedCents: [] });

  async function together(group: Racer[]) {
    note(group.map(({ name }) => name).join(' | '));
    world.busyIsolates = 0;
    if ((await race(group, random, note)) > 0) count('races');
    collectEvents();
    expect(running().length, 'subscriptions that run').toBeLessThan(2);
    expect(unpaidSeats, 'seats that were added with no payment').toEqual([]);
    for (const { items } of running()) {
      expect((await members()).length, 'members').toBeLessThanOrEqual(items.data[0].quantity);
    }
    const agreed = [...world.agreedCents];
    for (const { amount_paid } of books.invoices.filter((each) => isForSeats(each) && each.amount_paid > 0)) {
      expect(agreed, 'charges that were shown, and are not yet made').toContain(amount_paid);
      agreed.splice(agreed.indexOf(amount_paid), 1);
    }
  }

  async function pass(ms: number) {
    note(`${ms / HOUR_MS} hours pass`);
    world.nowMs += ms;
    await world.stripe.controls.settle();
    collectEvents();
  }

  const anyEvent = () => deliver(world, world.events.splice(random.below(world.events.length), 1)[0]);
  function anyRacer(): Racer {
    const runs = running().length;
    return random.weighted<() => Racer>([
      [runs ? 0.5 : 12, () => racers.buy(world, random.between(2, 4), random.chance(0.7))],
      [world.tabs.length > 0 ? 1.5 : 0, () => racers.payInOldTab(world)],
      [2, () => racers.invite(world)],
      [world.invitations.length > 0 ? 7 : 0, () => racers.accept(world, random.pick(invited))],
      [1, () => racers.remove(world, random.pick(invited))],
      [5 * runs, () => racers.changeSeats(world, random.between(2, 4))],
      [runs, () => changeAtStripe(world, TEAM)],
      [Math.min(world.events.length, 2), anyEvent],
    ])();
  }

  await together([racers.buy(world, random.between(2, 4), true), racers.buy(world, 3, true)]);
  while (world.events.length > 0) await together([anyEvent()]);
  await together([racers.buy(world, 2, false)]);
  await together(invited.map(() => racers.invite(world)));
  const failureRate = random.pick([0, 0.03, 0.08]);
  for (let rounds = random.between(4, 7); rounds > 0; rounds--) {
    world.failureRate = failureRate;
    for (const { customer } of running())
      books.cardsByCustomer[customer] = random.chance(0.5) ? 'declines' : 'works';
    await together(Array.from({ length: random.between(2, 4) }, anyRacer));
    if (random.chance(0.4)) await pass(random.pick(JUMPS_MS));
  }

  note('The failures end');
  world.failureRate = 0;
  // Only where events were lost may the cron help.
  for (let step = 0; step < (lossRate > 0 ? 4 : 1); step++) {
    await pass(step === 2 ? 25 * HOUR_MS : 2 * MINUTE_MS);
    if (lossRate > 0) await together(cronJobs(world));
    while (world.events.length > 0) await together([anyEvent()]);
  }
  // Seats that wait for their payment are no debt.
  const owed = licenseOwed(
    { ...books, invoices: books.invoices.filter((each) => !isForSeats(each)) },
    TEAM.id,
    world.nowMs,
  );
  const seated = await members();
  for (const { id, token } of people) {
    const expected = seated.includes(id) && owed.until ? owed : { status: 'free' };
    const request = new Request(`${ORIGIN}/api/license`, {
      headers: { Authorization: `Bearer ${await token()}` },
    });
    const check = async (turn) => licenseGiven(await (await world.takeIsolate(turn).fetch(request)).json());
    await together([
      { name: `${id} checks`, run: async (turn) => expect(await check(turn), id).toEqual(expected) },
    ]);
    if (seated.includes(id)) count(`members settled as ${expected.status}`);
  }
  for (const { items } of running()) count(`teams that pay by the ${items.data[0].price.recurring.interval}`);
}

const MUST_REACH = [
  'races',
  'seats taken',
  'refused as full',
  'increases',
  'decreases',
  'decreases refused',
  'changes that wait for a payment',
  'D1 failed: lost-reply',
  'Stripe failed: lost-reply',
  'teams that pay by the month',
  'teams that pay by the year',
  'members settled as active',
  'members settled as free',
];

export async function exploreTeams(db, usualRuns: number) {
  muteWorkerLog();
  const seats = {
    TEAM_SEAT_PRICE_CENTS: `${SEAT_CENTS}`,
    YEARLY_PRICE_CENTS: '5000',
    STRIPE_YEARLY_PRICE_ID: 'price_sandbox_year',
    STRIPE_SEAT_PRICE_ID: 'price_sandbox_seatMonth',
    STRIPE_YEARLY_SEAT_PRICE_ID: 'price_sandbox_seatYear',
  };
  const openWorld = await deploy(db, seats);
  await explore({ name: 'Teams', usualRuns, mustReach: MUST_REACH }, async (run) => {
    await db.prepare('DELETE FROM attempts').run();
    await playHistory(openWorld, db, run);
  });
}
