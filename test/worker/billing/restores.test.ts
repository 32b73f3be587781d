import { beforeEach, describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../src/protocol/time.ts';
import { newPerson, newTeam, SEAT_SETTINGS } from '../support/teams.ts';
import { openShop } from './shop.ts';

let shop: Awaited<ReturnType<typeof openShop>>;
beforeEach(async () => {
  shop = await openShop({ ...SEAT_SETTINGS, LIFETIME_PRICE_CENTS: '12000' });
});

const run = (sql, ...values) =>
  shop.worker.db
    .prepare(sql)
    .bind(...values)
    .run();
const centsPaid = () => shop.sandbox.state.charges.filter(({ paid }) => paid).map(({ amount }) => amount);

/** What a restore leaves of an account, by what the backup had. */
const BACKUPS = {
  'its customer': ['UPDATE billing_accounts SET checkout_id = NULL, may_own_lifetime = 0 WHERE user_id = ?'],
  'no customer': ['DELETE FROM billing_accounts WHERE user_id = ?'],
  'no account': ['DELETE FROM users WHERE id = ?'],
};

async function restore(id, statements) {
  for (const table of ['user_licenses', 'subscriptions'])
    await run(`DELETE FROM ${table} WHERE user_id = ?`, id);
  for (const sql of statements) await run(sql, id);
  await run('DELETE FROM reconcile_progress');
  shop.worker.advance(MINUTE_MS);
}

it.each(['its customer', 'no customer'])(
  'a lifetime that is no longer on sale is found before a second sale, where the backup had %s',
  async (backup) => {
    const user = await shop.newUser();
    await shop.post(await user.checkout({ plan: 'lifetime' }), 'pay');
    await shop.redeploy({ LIFETIME_PRICE_CENTS: '' });
    await restore(user.id, BACKUPS[backup]);
    shop.worker.advance(2 * DAY_MS);
    expect(await user.checkout()).toContain('/billing/paid');
    expect(await user.license()).toMatchObject({ status: 'active', plan: 'lifetime' });
  },
);

describe('a Checkout that was open across a restore', () => {
  /** Of a customer too old for Stripe to replay its creation. */
  async function leaveOpen() {
    const user = await shop.newUser();
    await user.checkout();
    shop.worker.advance(2 * DAY_MS);
    return { user, url: await user.checkout({ plan: 'year' }) };
  }

  it.each(
    Object.keys(BACKUPS).flatMap((backup) => [
      [backup, false],
      [backup, true],
    ]),
  )(
    'cannot be paid beside a new one, where the backup had %s (reconciled: %s)',
    async (backup, isReconciled) => {
      const { user, url } = await leaveOpen();
      await restore(user.id, BACKUPS[backup]);
      if (isReconciled) await shop.worker.cron();
      await (backup === 'no account' ? await shop.newUser(user.email) : user).buy();
      expect((await shop.post(url, 'pay')).status).toBe(410);
      expect(centsPaid()).toEqual([500]);
    },
  );

  it('counts if it is paid while it is being closed', async () => {
    const { user, url } = await leaveOpen();
    await restore(user.id, BACKUPS['no customer']);
    shop.webhooks.hold();
    shop.beforeReply = (call) => call === 'GET /v1/checkout/sessions' && shop.post(url, 'pay');
    expect(await user.checkout()).toContain('/billing/paid');
    expect(centsPaid()).toEqual([5000]);
  });

  it('stays open if the backup had it, or it is another server’s', async () => {
    const { user } = await leaveOpen();
    const line_items = [{ price: (await shop.newPrice()).id, quantity: 1 }];
    const success_url = 'https://other.example.com/billing/paid';
    await shop.stripe.checkout.sessions.create({ mode: 'subscription', line_items, success_url });
    await restore(user.id, []);
    await shop.worker.cron();
    expect(shop.openSessions()).toHaveLength(2);
  });
});

describe('the heir of a team, after a restore to before the hand-over', () => {
  const WARNING = 'A team with a subscription was handed over to you';
  const verify = ({ id }) => run('UPDATE identities SET verified_email = subject WHERE user_id = ?', id);
  const startTeam = (person) =>
    person.press('/team', 'Continue to payment', { name: 'Again', seats: 4, plan: 'year' });

  async function undoHandOver({ isStripeDown = false, isVerified = false } = {}) {
    const team = await newTeam(shop);
    const heir = await team.newMember();
    if (isVerified) await verify(heir);
    if (isStripeDown) shop.controls.fail();
    await team.owner.press('/team/hand-over', 'Hand the team over', { member: heir.id });
    shop.controls.heal();
    shop.worker.advance(HOUR_MS);
    if (isStripeDown) await shop.worker.cron();
    await run('UPDATE teams SET owner_id = ? WHERE owner_id = ?', team.owner.id, heir.id);
    await restore(heir.id, ['DELETE FROM team_members WHERE user_id = ?']);
    return { team, heir };
  }

  it.each([false, true])(
    'is warned, and can buy the seats anyway (Stripe was down: %s)',
    async (isStripeDown) => {
      const { heir } = await undoHandOver({ isStripeDown });
      await shop.worker.cron();
      const question = await startTeam(heir);
      expect(question.text).toContain(WARNING);
      const page = await (await question.submit('Buy anyway')).submit('Pay', { email: heir.email });
      expect(page.text).toContain('0 of 4 seats taken');
      expect(centsPaid()).toEqual([3 * 800, 4 * 8000]);
    },
  );

  it('is warned even if the first reconciling failed on the team', async () => {
    const { heir } = await undoHandOver();
    shop.controls.fail({ match: /GET .*charges/ });
    await shop.worker.cron();
    shop.controls.heal();
    shop.worker.advance(HOUR_MS);
    await shop.worker.cron();
    expect((await startTeam(heir)).text).toContain(WARNING);
  });

  it('is warned in a new account once it has verified the mailbox, until the team has ended', async () => {
    const { team, heir } = await undoHandOver({ isVerified: true });
    await restore(heir.id, BACKUPS['no account']);
    const again = await newPerson({ ...shop, newUser: () => shop.newUser(heir.email) });
    expect((await startTeam(again)).url.pathname).toContain('/checkout/');
    await verify(again);
    expect((await startTeam(again)).text).toContain(WARNING);
    await shop.controls.cancelNow(team.subscription.id);
    expect((await startTeam(again)).url.pathname).toContain('/checkout/');
  });
});

it('a team is sold where Stripe has no search', async () => {
  shop.controls.fail({ match: /search/, kind: 'refused' });
  expect((await newTeam(shop)).page.text).toContain('0 of 3 seats taken');
});
