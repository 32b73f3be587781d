import { expect, it } from 'vitest';
import { deploy } from '../../support/faults/billing/deployment.ts';
import { exploreBilling, playHistory } from '../../support/faults/billing/history.ts';
import { createRandom, muteWorkerLog, timeLimitMs } from '../../support/faults/seeds.ts';
import { openSqliteD1 } from '../../support/faults/sqlite-d1.ts';
import { exploreTeams } from '../../support/faults/teams/history.ts';

const RUNS = 50;

it(
  'locks no payer out, bills nobody twice and gives nobody Pro for free',
  { timeout: timeLimitMs(RUNS) },
  () =>
    exploreBilling('Billing on SQLite', openSqliteD1(), RUNS, [
      ...['renew', 'fixPayment', 'lapse', 'refund', 'cancelAtPeriodEnd'].map((name) => `at Stripe: ${name}`),
      'Stripe failed: rate-limited',
      'invoices paid by hand',
      'ended by the Worker: The latest payment was refunded in full.',
      'ended by the Worker: No longer being charged, and ended before a new purchase.',
      'Stripe failed: server-error',
      'Stripe failed: no-error-key',
      'settled as grace',
      'moves to a longer plan',
      ...['none', 'stripe', 'managed'].map((mode) => `purchases with the tax mode ${mode}`),
      'purchases with a promotion code',
      'trials without a card',
      'debits that arrived',
      'ended by the Worker: The first payment did not arrive.',
    ]),
);

it('plays the same history again from the same seed', async () => {
  muteWorkerLog();
  const openWorld = await deploy(openSqliteD1());
  async function stepsOf(seed: number) {
    const steps: string[] = [];
    await playHistory(openWorld, {
      seed,
      random: createRandom(seed),
      note: (step) => steps.push(step),
      count() {},
    });
    return steps;
  }
  for (const seed of [1, 2, 3]) expect(await stepsOf(seed)).toEqual(await stepsOf(seed));
});

const TEAM_RUNS = 20;

it(
  'never overfills a team, charges it only what it was shown, and makes just its members Pro',
  { timeout: timeLimitMs(TEAM_RUNS) },
  () => exploreTeams(openSqliteD1(), TEAM_RUNS),
);
