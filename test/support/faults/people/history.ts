import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../../src/protocol/time.ts';
import type { Run } from '../seeds.ts';
import { INBOXES, openLedger } from './ledger.ts';
import { meetPerson } from './person.ts';
import { expectWayBack } from './way-back.ts';
import { PROVIDERS } from './world.ts';

export async function playHistory(openWorld, run: Run) {
  const { random, note, count } = run;
  const world = openWorld(run);
  const ledger = openLedger(world);
  const person = meetPerson(world, ledger);

  async function takeMoneyBack(how: 'refund' | 'dispute') {
    await world.stripe.controls[how](random.pick(ledger.paidFor()).id);
    await world.deliver(/^charge\.(refunded|dispute\.created)/);
    count(`${how}s`);
  }
  const { finishCronPass } = world;

  const acts = {
    ...person.acts,
    'is refunded': () => takeMoneyBack('refund'),
    disputes: () => takeMoneyBack('dispute'),
    'waits for two days': async () => {
      world.nowMs += 2 * DAY_MS;
      await finishCronPass();
    },
    'The operator backs up': ledger.backUp,
    async 'The operator restores'() {
      ledger.restore();
      person.forgetSession();
      world.wasRestored = true;
      const [what, catchUp] = random.weighted([
        [2, ['nothing', () => {}]],
        [1, ['reconcile', world.reconcile]],
        [1, ['the cron', finishCronPass]],
      ]);
      note(`  then ${what}`);
      count(`restores, then ${what}`);
      await catchUp();
    },
    'The operator switches a provider'() {
      const switched = random.pick(Object.keys(PROVIDERS));
      const wasOn = world.providers.includes(switched);
      world.providers = Object.keys(PROVIDERS).filter((each) =>
        each === switched ? !wasOn : world.providers.includes(each),
      );
      note(`  ${switched} ${wasOn ? 'off' : 'on'}`);
      if (wasOn) count('providers switched off');
    },
  };

  async function play(name: string) {
    note(name);
    world.nowMs += MINUTE_MS;
    await (name in person.acts ? ledger.noticeChosenEmails(acts[name]) : acts[name]());
    ledger.observe();
  }

  function anyAct() {
    const pays = Number(ledger.paidFor().length > 0);
    return random.weighted([
      [pays ? 2 : 4, 'upgrades in the editor'],
      [1, 'upgrades on her account page'],
      [2, 'links a sign-in'],
      [1, 'unlinks a sign-in'],
      [2, 'changes her email'],
      [1, 'verifies her email'],
      [1, 'resets her password'],
      [0.5, 'deletes her account'],
      [0.5, 'gives GitHub another address'],
      [0.3 * pays, 'is refunded'],
      [0.3 * pays, 'disputes'],
      [0.5, 'waits for two days'],
      [1.5, 'The operator backs up'],
      [1 + 2 * pays, 'The operator restores'],
      [1, 'The operator switches a provider'],
    ]);
  }

  if (random.chance(0.7)) await finishCronPass();
  ledger.backUp();
  await play(random.pick(['upgrades in the editor', 'upgrades in the editor', 'links a sign-in']));
  if (random.chance(0.4)) await play('The operator backs up');
  for (let steps = random.between(2, 6); steps > 0; steps--) await play(anyAct());

  if (ledger.paidFor().length === 0) return;
  const subscription = random.pick(ledger.paidFor());
  const inboxes = ledger.verifiedInboxes(subscription).filter((inbox) => INBOXES[inbox]);
  if (inboxes.length === 0) return count('exempt: payers with no verified mailbox');
  const inbox = random.pick(inboxes);
  if (ledger.isLost(subscription, inbox)) count('ways back through a mailbox that a restore lost');
  const address = random.pick(INBOXES[inbox]);
  note(`loses all but ${address}`);
  world.nowMs += HOUR_MS;
  await expectWayBack(world, address);
}
