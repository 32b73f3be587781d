import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../../src/protocol/time.ts';
import { recordAttempt } from '../../../worker/near/payments.ts';
import { storeUnclaimed } from '../../../worker/stripe/unclaimed.ts';
import { openBrowser } from '../support/browser.ts';
import { newEmail } from '../support/worker.ts';
import { openOffice, tiles } from './office.ts';

async function openDesk(settings = {}) {
  const office = await openOffice(settings);
  for (const table of ['users', 'subscriptions', 'crypto_subscriptions', 'wallet_payments'])
    await office.sql(`DELETE FROM ${table}`);
  const desk = {
    ...office,
    admin: await office.signIn(),
    press: async (path, label, fields) => (await desk.admin.visit(path)).submit(label, fields),
    /** A payment straight to the contract, which the server then sees. */
    async payOnChain(accountId, days) {
      const fromMs = Math.max(office.worker.clock.nowMs, office.chain.expiriesMs.get(accountId) ?? 0);
      office.chain.expiriesMs.set(accountId, fromMs + days * DAY_MS);
      return desk.press(`/admin/wallets/${accountId}`, 'Re-check now');
    },
    async pass(days) {
      office.worker.advance(days * DAY_MS);
      desk.admin = await office.signIn();
    },
  };
  return desk;
}

const pageOf = (user) => `/admin/users/${user.id}`;

describe('"I paid and it says Free"', () => {
  it('finds a payment whose webhook never came, and says what Re-check found', async () => {
    const { shop, press, lastAudit } = await openDesk();
    const user = await shop.newUser();
    shop.webhooks.hold();
    await user.buy();

    shop.controls.fail();
    expect((await press(pageOf(user), 'Re-check now')).text).toContain(
      'Stripe could not be asked. Nothing was changed.',
    );
    expect((await lastAudit()).detail).toMatch(/^Failed/);
    shop.controls.heal();

    const found = 'Stripe has 1 subscription (active). It was Free, and is now Pro, renewing on';
    expect((await press(pageOf(user), 'Re-check now')).text).toContain(found);
    expect(await lastAudit()).toMatchObject({
      action: 'recheck',
      user_id: user.id,
      detail: expect.stringContaining(found),
    });
    expect(await user.license()).toMatchObject({ status: 'active', source: 'card' });
  });

  it('shows the other account with the same email, which has the license', async () => {
    const { shop, press, sql } = await openDesk();
    const [free, payer] = [await shop.newUser(), await shop.newUser()];
    await payer.buy();
    await sql('UPDATE users SET email = ? WHERE id = ?', free.email, payer.id);
    const page = await press(pageOf(free), 'Re-check now');
    expect(page.text).toContain('This account has never opened Checkout. It is still Free.');
    expect(page.text).toMatch(new RegExp(`same email .* ${payer.email} ${free.email} Active Card`));
  });

  it('finds a user by email, name, last name, id, Stripe ids and NEAR account, with or without a license', async () => {
    const { shop, admin, sql, payOnChain } = await openDesk();
    const [payer, free] = [await shop.newUser('payer@example.com'), await shop.newUser('free@example.com')];
    const { id, customer } = await payer.buy();
    await sql("UPDATE users SET display_name = 'Émile van Zola' WHERE id = ?", payer.id);
    await payOnChain('carol.testnet', 30);
    const find = async (q) =>
      (await admin.api(`?q=${encodeURIComponent(q)}`)).licenses.map(({ userId, status }) => [userId, status]);

    for (const q of [
      ' PAYER@example.com ',
      'pay',
      'émile',
      'ZOLA',
      payer.id,
      payer.id.slice(0, 8),
      id,
      customer,
    ]) {
      expect(await find(q), q).toEqual([[payer.id, 'active']]);
    }
    expect(await find('free@')).toEqual([[free.id, 'free']]);
    expect(await find('Carol')).toEqual([['carol.testnet', 'active']]);
    for (const q of ['%', '_', "' OR 1=1 --", '\u0000']) expect(await find(q), q).toEqual([]);
    const unseen = await (await admin.visit('/admin/licenses?q=dave.testnet')).click(
      'Open the wallet dave.testnet',
    );
    expect(unseen.text).toContain('None has been seen');
  });

  it('says what the contract has, or that it could not be read', async () => {
    const { chain, press, payOnChain } = await openDesk();
    expect((await payOnChain('erin.testnet', 30)).text).toContain(
      'The contract says that this wallet is Pro until',
    );
    chain.isUp = false;
    expect((await press('/admin/wallets/erin.testnet', 'Re-check now')).text).toMatch(
      /could not be read.* Crypto Ends .* Active/,
    );
  });

  it('gives an unclaimed subscription to a card account', async () => {
    const { shop, worker, admin, sql, lastAudit } = await openDesk();
    const former = await shop.newUser();
    const { id, customer } = await former.buy();
    await sql('DELETE FROM users WHERE id = ?', former.id);
    const user = await shop.newUser();
    const unclaimed = {
      id,
      customerId: customer,
      nearAccountId: 'old.near',
      email: user.email,
      status: 'active',
      monthlyCents: 500,
      currency: 'usd',
      startedAtMs: 1,
      periodEndsAtMs: 2,
    };
    await storeUnclaimed({ db: worker.db, now: () => 1 }, [], [unclaimed]);
    for (const path of ['/admin/licenses?q=old.near', pageOf(user)])
      expect((await admin.visit(path)).text).toContain(id);

    const list = await (await admin.visit('/admin')).click('See the unclaimed subscriptions');
    const choice = await list.click('Give to an account');
    expect((await choice.submit('Give to this account')).text).toContain('now belongs to this account');
    expect(await user.license()).toMatchObject({ status: 'active', source: 'card' });
    expect(await lastAudit()).toMatchObject({ action: 'subscription_assigned', user_id: user.id });
    expect((await choice.submit('Give to this account')).text).toContain('not among the unclaimed');
    expect((await tiles(admin))['Paying by card']).toBe(1);
  });
});

describe("a user's page", () => {
  it('grants and ends a complimentary license, which never hides a paid one', async () => {
    const { shop, admin, press, sql } = await openDesk();
    const [guest, payer] = [await shop.newUser(), await shop.newUser()];
    await payer.buy();
    for (const days of ['0', '1.5', '3651']) {
      expect((await press(pageOf(guest), 'Grant', { days })).text).toContain('1 to 3,650 whole days');
    }
    await press(pageOf(guest), 'Grant', { days: '10', note: 'Wrote a review' });
    await press(pageOf(payer), 'Grant', { days: '' });
    expect(await guest.license()).toMatchObject({
      source: 'grant',
      expiresAt: shop.clock.nowMs + 10 * DAY_MS,
    });
    expect(await payer.license()).toMatchObject({ status: 'active', source: 'card' });
    expect((await admin.api(`?q=${payer.id}`)).licenses.map(({ source }) => source)).toEqual([
      'grant',
      'card',
    ]);

    const page = await admin.visit(pageOf(guest));
    await page.submit('End it');
    expect((await page.submit('End it')).text).toContain('There was no complimentary license to end');
    await press(pageOf(payer), 'End it');
    expect([(await guest.license()).status, (await payer.license()).status]).toEqual(['expired', 'active']);
    expect(await sql('SELECT action, detail FROM admin_audit WHERE user_id = ?', guest.id)).toEqual([
      { action: 'grant', detail: '10 days: Wrote a review' },
      { action: 'grant_ended', detail: null },
    ]);
  });

  it('signs a user out everywhere, and issues a reset link that the log does not keep', async () => {
    const { shop, worker, press, sql, lastAudit } = await openDesk();
    const user = await shop.newUser();
    await press(pageOf(user), 'Sign out everywhere');
    expect((await user.call('/api/license')).status).toBe(401);
    expect(await lastAudit()).toMatchObject({ action: 'user_signed_out', user_id: user.id });

    const [link, token] = /https:[^"]+token=([\w-]+)/.exec(
      (await press(pageOf(user), 'Issue a reset link')).html,
    );
    expect((await openBrowser(worker).visit(link)).html).toContain('type="password"');
    expect(await lastAudit()).toMatchObject({ action: 'reset_link_issued', user_id: user.id });
    expect(
      JSON.stringify([await sql('SELECT * FROM admin_audit'), await sql('SELECT * FROM admin_sessions')]),
    ).not.toContain(token);
  });

  it('keeps names as text, in pages and in the export', async () => {
    const { shop, admin, press, sql, lastAudit } = await openDesk();
    const user = await shop.newUser(`+${newEmail()}`);
    await press(pageOf(user), 'Grant');
    const exported = async (name) => {
      await sql('UPDATE users SET display_name = ? WHERE id = ?', name, user.id);
      const { html } = await press('/admin/licenses', 'Export CSV');
      return html.split('\r\n')[1].replace(`${user.id},oauth,`, '').split(`,'${user.email},grant,active,`)[0];
    };
    expect(await exported('=1+1')).toBe("'=1+1");
    expect(await exported(' @SUM(A1)')).toBe("' @SUM(A1)");
    expect(await exported('Zoë "Z", Jr;=1+1')).toBe(`"Zoë ""Z"", Jr;'=1+1"`);
    expect(await lastAudit()).toMatchObject({ action: 'export', detail: 'All licenses' });

    await exported('<img src=x>');
    for (const path of ['/admin/licenses', pageOf(user), '/admin/audit']) {
      const { html, text } = await admin.visit(path);
      expect([html.includes('<img src=x>'), text.includes('<img src=x>')], path).toEqual([false, true]);
    }
  });
});

describe('a grant to a wallet', () => {
  const path = '/admin/wallets/gina.testnet';
  const kinds = async (admin) =>
    (await admin.api('?q=gina')).licenses.map(({ source, status }) => `${source} ${status}`);

  it('is not revenue, also when the page was closed after signing', async () => {
    const { admin, chain, worker, press } = await openDesk();
    await press(path, 'Grant', { days: '30' });
    chain.expiriesMs.set('gina.testnet', worker.clock.nowMs + 30 * DAY_MS + 9000);
    worker.advance(HOUR_MS);
    await worker.cron();
    expect(await kinds(admin)).toEqual(['grant active']);
    expect(await tiles(admin)).toMatchObject({ 'Paying by crypto': 0, 'Monthly revenue': 0, New: 0 });
  });

  it('does not take a payment for the grant, once cancelled', async () => {
    const { admin, press, payOnChain } = await openDesk();
    await (await press(path, 'Grant', { days: '30' })).submit('Cancel');
    await payOnChain('gina.testnet', 30);
    expect(await kinds(admin)).toEqual(['crypto active']);
  });

  it('does not take a payment for the grant, when the wallet pays while the call waits', async () => {
    const { admin, worker, press, payOnChain } = await openDesk();
    await press(path, 'Grant', { days: '30' });
    await recordAttempt({ db: worker.db, now: () => worker.clock.nowMs }, 'gina.testnet', '0', 'begun');
    await payOnChain('gina.testnet', 30);
    expect((await admin.visit(`${path}/sign`)).text).toContain('counts as paid');
    expect(await kinds(admin)).toEqual(['crypto active']);
  });

  it('is not offered twice, and cannot be ended once the wallet has paid as well', async () => {
    const { admin, chain, press, payOnChain, lastAudit } = await openDesk();
    await press(path, 'Grant', { days: '10' });
    await payOnChain('gina.testnet', 10);
    const page = await admin.visit(`${path}/sign`);
    expect(page.text).toContain('The contract has added 10 days');
    expect(await lastAudit()).toMatchObject({ action: 'grant', auth_type: 'wallet', detail: '10 days' });

    chain.expiriesMs.set('gina.testnet', chain.expiriesMs.get('gina.testnet') + 30 * DAY_MS);
    expect((await page.submit('End it')).text).toContain('has paid time left');
    expect(await kinds(admin)).toEqual(['crypto active', 'grant active']);
  });
});

describe('the overview', () => {
  it('follows cards through payment, failure and loss, and leaves out complimentary licenses', async () => {
    const desk = await openDesk();
    const { shop } = desk;
    const subscriptions = [];
    for (let count = 0; count < 3; count++) subscriptions.push(await (await shop.newUser()).buy());
    await desk.press(pageOf(await shop.newUser()), 'Grant');
    await desk.payOnChain('hal.testnet', 90);
    const start = {
      'Monthly revenue': 19,
      'Paying by card': 3,
      'Paying by crypto': 1,
      Overdue: 0,
      New: 4,
      Lost: 0,
    };
    expect(await tiles(desk.admin)).toEqual(start);

    await desk.pass(31);
    await shop.controls.failRenewal(subscriptions[0].id);
    await shop.controls.cancelNow(subscriptions[1].id);
    const later = { ...start, 'Monthly revenue': 9, 'Paying by card': 1, Overdue: 1, New: 0, Lost: 1 };
    expect(await tiles(desk.admin)).toEqual(later);
    expect((await desk.admin.api('?status=grace')).licenses).toHaveLength(1);

    await desk.pass(9);
    expect(await tiles(desk.admin)).toEqual({ ...later, Overdue: 0, Lost: 2 });
    expect((await desk.admin.api('?status=grace')).licenses).toEqual([]);
  });

  it('counts a trial only once it has paid', async () => {
    const desk = await openDesk({ TRIAL_DAYS: '14' });
    const { shop } = desk;
    const [stays, leaves] = [await (await shop.newUser()).buy(), await (await shop.newUser()).buy()];
    await shop.controls.cancelNow(leaves.id);
    expect(await tiles(desk.admin)).toMatchObject({ 'Monthly revenue': 0, New: 0, Lost: 0 });
    await desk.pass(14);
    await shop.controls.renew(stays.id);
    expect(await tiles(desk.admin)).toMatchObject({ 'Monthly revenue': 5, New: 1, Lost: 0 });
  });

  it('counts a wallet that renews as one, and one that comes back as lost and new', async () => {
    const desk = await openDesk();
    await desk.payOnChain('ivy.testnet', 30);
    await desk.pass(31);
    await desk.payOnChain('ivy.testnet', 30);
    expect(await tiles(desk.admin)).toMatchObject({ 'Paying by crypto': 1, New: 0, Lost: 0 });
    await desk.pass(40);
    expect(await tiles(desk.admin)).toMatchObject({ 'Paying by crypto': 0, New: 0, Lost: 1 });
    await desk.payOnChain('ivy.testnet', 30);
    expect(await tiles(desk.admin)).toMatchObject({ 'Paying by crypto': 1, New: 1, Lost: 1 });
    expect((await desk.admin.api()).licenses).toHaveLength(1);
  });

  it('is the same after the license tables are emptied and rebuilt, or their rows replaced', async () => {
    const { shop, admin, worker, sql } = await openDesk();
    for (let count = 0; count < 2; count++) await (await shop.newUser()).buy();
    const before = await tiles(admin);
    await sql('INSERT OR REPLACE INTO subscriptions SELECT * FROM subscriptions');
    expect(await tiles(admin)).toEqual(before);

    await worker.db.exec(
      'DELETE FROM user_licenses\nDELETE FROM subscriptions\nDELETE FROM reconcile_progress',
    );
    expect((await tiles(admin))['Monthly revenue']).toBe(0);
    await worker.cron();
    expect(await tiles(admin)).toEqual({ ...before, 'Monthly revenue': 10 });
  });
});

describe("the overview's charts", () => {
  /** Reads a chart as a person does: each bar from its lower to its upper end, against the labelled gridlines. */
  function readChart(html, title) {
    const svg = html.split(`<strong>${title}</strong>`)[1].split('</svg>')[0];
    const lines = [...svg.matchAll(/<line [^>]*y1="([\d.]+)".*?<text [^>]*>([^<]+)/g)];
    const axis = lines.map(([, , label]) => Number(label));
    const [zeroY, topY] = [Number(lines[axis.indexOf(0)][1]), Number(lines.at(-1)[1])];
    const valueAt = (y) => Math.round(((zeroY - y) / (zeroY - topY)) * axis.at(-1) * 10) / 10 || 0;
    const periods = svg
      .split('<g>')
      .slice(1)
      .map((group) => {
        const rects = [...group.matchAll(/class="by-(\w+)" x="([\d.]+)%".*? y="(.+?)" height="(.+?)"/g)];
        const bars = rects
          .filter(([, , , , height]) => Number(height) !== 0)
          .map(([, key, , y, height]) => [key, [valueAt(Number(y) + Number(height)), valueAt(Number(y))]]);
        return {
          tip: /<title>([^<]+)/.exec(group)[1],
          label: /<text [^>]*>([^<]+)/.exec(group)?.[1],
          percent: Number(rects[0][2]),
          bars: Object.fromEntries(bars),
        };
      });
    return {
      axis,
      slots: periods.map(({ percent }) => Math.floor((percent * periods.length) / 100)),
      labels: periods.flatMap(({ label }) => label ?? []),
      drawn: periods.filter(({ bars }) => Object.keys(bars).length > 0).map(({ tip, bars }) => [tip, bars]),
    };
  }

  /** The charts on 15 March 2020, long before any day that another test books. */
  async function chartsOf(path, days) {
    const { worker, sql, signIn } = await openOffice();
    onTestFinished(() => sql('DELETE FROM revenue_days WHERE day < ?', Date.UTC(2021, 0) / DAY_MS));
    for (const [date, source, gained, lost] of days) {
      await sql(
        `INSERT INTO revenue_days (day, source, currency, paying, cents, overdue, gained, lost)
          VALUES (?, ?, 'usd', ?, 0, 0, ?, ?)`,
        ...[Date.parse(date) / DAY_MS, source, gained - lost, gained, lost],
      );
    }
    worker.clock.nowMs = Date.UTC(2020, 2, 15, 12);
    const { html } = await (await signIn()).visit(path);
    return { paying: readChart(html, 'Paying users'), changes: readChart(html, 'New and lost') };
  }

  const DAYS = [
    ['2020-01-31', 'card', 7, 0],
    ['2020-02-01', 'crypto', 4, 0],
    ['2020-02-29', 'card', 5, 2],
    ['2020-03-15', 'crypto', 1, 3],
    ['2020-03-16', 'card', 0, 9],
  ];

  it('stack crypto on card, and hang the lost below the line, month by month up to today', async () => {
    const { paying, changes } = await chartsOf('/admin', DAYS);
    expect(paying).toEqual({
      axis: [0, 5, 10, 15],
      slots: [...Array(12).keys()],
      labels: ['Jun 2019', 'Sep 2019', 'Dec 2019', 'Mar 2020'],
      drawn: [
        ['Jan 2020: Card 7, Crypto 0', { card: [0, 7] }],
        ['Feb 2020: Card 10, Crypto 4', { card: [0, 10], crypto: [10, 14] }],
        ['Mar 2020: Card 10, Crypto 2', { card: [0, 10], crypto: [10, 12] }],
      ],
    });
    expect(changes.axis).toEqual([4, 2, 0, 2, 4, 6, 8, 10]);
    expect(changes.drawn).toEqual([
      ['Jan 2020: New 7, Lost 0', { gained: [0, 7] }],
      ['Feb 2020: New 9, Lost 2', { gained: [0, 9], lost: [-2, 0] }],
      ['Mar 2020: New 1, Lost 3', { gained: [0, 1], lost: [-3, 0] }],
    ]);
  });

  it('begin the 30 days with those who paid already', async () => {
    const { paying, changes } = await chartsOf('/admin?by=day', DAYS);
    expect(paying.drawn).toHaveLength(30);
    expect(paying.drawn[0]).toEqual(['Feb 15: Card 7, Crypto 4', { card: [0, 7], crypto: [7, 11] }]);
    expect(changes.drawn).toEqual([
      ['Feb 29: New 5, Lost 2', { gained: [0, 5], lost: [-2, 0] }],
      ['Mar 15: New 1, Lost 3', { gained: [0, 1], lost: [-3, 0] }],
    ]);
  });

  it('have an axis and no bar before the first sale', async () => {
    const empty = { axis: [0, 1], drawn: [] };
    expect(await chartsOf('/admin', [])).toMatchObject({ paying: empty, changes: empty });
  });
});

describe('errors', () => {
  it('groups them by fingerprint, finds one by id with its report, and forgets them with time', async () => {
    const desk = await openDesk();
    const { shop, worker, admin } = desk;
    const user = await shop.newUser();
    for (const [errorId, message] of [
      ['aaaa0001', 'No phase 7'],
      ['aaaa0002', 'No phase 12'],
      ['bbbb0001', 'Disk full'],
    ]) {
      worker.advance(1000);
      await user.call('/api/error-reports', {
        json: { errorId, description: `I saw <b>${errorId}</b>`, details: { message } },
      });
    }
    expect((await admin.visit('/admin/errors')).text).toMatch(
      /Disk full Editor 1 time .* No phase 12 Editor 2 times/,
    );
    expect((await admin.visit('/admin/errors?id=+AAAA0001')).text).toMatch(
      new RegExp(`No phase 7 .* I saw <b>aaaa0001</b> .* ${user.email} .* 2 errors of this kind`),
    );
    expect((await admin.visit('/admin/errors?id=nothing')).text).toContain('No error has that id');
    expect((await admin.visit(pageOf(user))).text).toContain('I saw <b>bbbb0001</b>');

    await desk.pass(31);
    await worker.cron();
    expect(await desk.sql('SELECT * FROM error_groups')).toEqual([]);
  });
});
