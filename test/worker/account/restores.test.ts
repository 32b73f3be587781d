import { beforeEach, describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../../src/protocol/time.ts';
import { readCopy } from '../../../worker/stripe/sign-in-copy.ts';
import { recallSignIns } from '../../../worker/stripe/sign-in-sync.ts';
import { openBrowser } from '../support/browser.ts';
import { newEmail, PASSWORD } from '../support/worker.ts';
import { interrupt, link, openMethods, openSite } from './site.ts';

let site: Awaited<ReturnType<typeof openSite>>;
let { worker, shop } = {} as typeof site;
beforeEach(async () => {
  site = await openSite();
  ({ worker, shop } = site);
});

const run = (sql, ...values) =>
  worker.db
    .prepare(sql)
    .bind(...values)
    .run();
const customer = () => shop.sandbox.state.customers[0];
const copied = () => readCopy(customer().metadata).signIns.map(({ address }) => address);
const verify = async (holder) =>
  (await holder.browser.visit(await site.linkSentTo(holder.email))).submit('Verify');

async function pay(holder) {
  await (await (await holder.browser.visit('/account')).submit('Upgrade for $5 a month')).submit('Pay');
  worker.advance(1000);
  return holder;
}

async function verifiedPayer() {
  const holder = await site.newHolder();
  await verify(holder);
  return pay(holder);
}

/** Gives what puts these rows of the account back as they are now. */
async function backUp({ userId }, tables = ['identities', 'former_identities']) {
  await worker.settled();
  const saved = [];
  for (const table of tables) {
    const columns = (await run(`SELECT name FROM pragma_table_info('${table}')`)).results.map(
      ({ name }) => name,
    );
    const { results } = await run(`SELECT ${columns} FROM ${table} WHERE user_id = ?`, userId);
    saved.push({ table, columns, results });
  }
  return async () => {
    await worker.settled();
    for (const { table, columns, results } of saved) {
      await run(`DELETE FROM ${table} WHERE user_id = ?`, userId);
      for (const row of results) {
        const marks = columns.map(() => '?');
        await run(`INSERT INTO ${table} (${columns}) VALUES (${marks})`, ...Object.values(row));
      }
    }
    await run('UPDATE billing_accounts SET sign_ins_due_at_ms = NULL WHERE user_id = ?', userId);
    await run('UPDATE users SET ways_in_settled_at_ms = 0 WHERE id = ?', userId);
    await run('DELETE FROM reconcile_progress');
    worker.advance(1000);
  };
}

/** A payer whose Change email a restore has undone. */
async function undoChange() {
  const holder = await verifiedPayer();
  const restore = await backUp(holder);
  const later = newEmail();
  await site.changeEmail(holder, later);
  await restore();
  return { ...holder, later };
}

async function canReset(email) {
  const before = (await site.mailTo(email)).length;
  await site.askForReset(email);
  return (await site.mailTo(email)).slice(before).some(({ text }) => text.includes('?token='));
}

async function letTheCronCatchUp(stepMs = HOUR_MS) {
  for (let runs = 0; runs < 4; runs++) {
    worker.advance(stepMs);
    await worker.cron();
  }
}

describe('a mailbox that a restore has lost', () => {
  it('can still reset after a change of email that was refused', async () => {
    const holder = await undoChange();
    await worker.cron();
    const other = await site.newHolder();
    expect((await site.changeEmail(holder, other.email)).text).toContain('Another account already signs in');
    expect(await canReset(holder.later)).toBe(true);
  });

  it('stays out if the holder resets while it is being read back', async () => {
    const { email, later, userId } = await undoChange();
    const read = structuredClone(customer());
    shop.controls.fail();
    const db = interrupt(worker.db, /INSERT INTO former_identities/, () => site.reset(email));
    await recallSignIns({ ...site.services, db }, userId, read);
    expect(await canReset(later)).toBe(false);
  });

  it('is read back although Stripe failed for its customer in the first pass', async () => {
    const { later } = await undoChange();
    shop.controls.fail({ match: /GET \/v1\/customers\// });
    await letTheCronCatchUp();
    shop.controls.heal();
    await letTheCronCatchUp(DAY_MS);
    expect(await canReset(later)).toBe(true);
  });

  /** The payer had linked GitHub, with an employer's address. */
  async function loseGitHub(holder) {
    const restore = await backUp(await pay(holder));
    const { email } = site.actAs();
    await link(holder);
    await restore();
    await worker.cron();
    expect(await canReset(email)).toBe(true);
    return email;
  }

  it('stands back, if it is a provider’s, for an email that the holder links', async () => {
    site.actAs();
    const holder = await site.signInWith('google');
    const atWork = await loseGitHub(holder);
    const email = newEmail();
    await (await openMethods(holder)).submit('Link email', { email, password: PASSWORD });
    await (await holder.browser.visit(await site.linkSentTo(email))).submit('Link email');
    expect([await canReset(email), await canReset(atWork)]).toEqual([true, false]);
  });

  it('stands back, if it is a provider’s, for an email that the holder verifies', async () => {
    const holder = await site.newHolder();
    const atWork = await loseGitHub(holder);
    await verify(holder);
    expect([await canReset(holder.email), await canReset(atWork)]).toEqual([true, false]);
  });

  it('stands back, if it is a provider’s, for a vouched-for email that a reset through it sets', async () => {
    const { email } = site.actAs();
    const atWork = await loseGitHub(await site.signInWith('google'));
    const form = await openBrowser(worker).visit(await site.linkSentTo(atWork));
    await form.submit('Set password', { email, password: PASSWORD });
    expect([await canReset(email), await canReset(atWork)]).toEqual([true, false]);
  });

  it('stands back, if it is a provider’s, for an email that another provider vouches for', async () => {
    const holder = await site.newHolder();
    const atWork = await loseGitHub(holder);
    site.actAs({ id: Date.now(), name: 'Pat', email: holder.email });
    await (await openMethods(holder)).submit('Link Google');
    expect([await canReset(holder.email), await canReset(atWork)]).toEqual([true, false]);
  });
});

describe('an account whose customer a restore has lost', () => {
  async function loseCustomer() {
    const holder = await site.newHolder();
    await verify(holder);
    const restore = await backUp(holder, ['subscriptions', 'user_licenses', 'billing_accounts']);
    await pay(holder);
    await restore();
    return holder;
  }

  async function whileStripeIsDown(act) {
    shop.controls.fail();
    await act();
    await worker.settled();
    shop.controls.heal();
    await letTheCronCatchUp();
  }

  it('has a new address passed on later, if Stripe is down', async () => {
    const holder = await loseCustomer();
    const later = newEmail();
    await whileStripeIsDown(() => site.changeEmail(holder, later));
    expect([customer().email, copied()[0]]).toEqual([later, later]);
  });

  it('has a new sign-in passed on later, if Stripe is down', async () => {
    const holder = await loseCustomer();
    const { email } = site.actAs();
    await whileStripeIsDown(() => link(holder));
    expect(copied()).toContain(email);
  });
});
