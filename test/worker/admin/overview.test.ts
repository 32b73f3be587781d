import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS } from '../../../src/protocol/time.ts';
import { openBrowser } from '../support/browser.ts';
import { scriptProviders } from '../support/providers.ts';
import { openDesk, pageOf } from './desk.ts';
import { openOffice, tiles } from './office.ts';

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

  it('counts a year by the month, a lifetime once, and a move as neither lost nor new', async () => {
    const desk = await openDesk({ YEARLY_PRICE_CENTS: '4800', LIFETIME_PRICE_CENTS: '12000' });
    const { shop } = desk;
    for (const plan of ['year', 'lifetime', 'lifetime']) {
      const user = await shop.newUser();
      await user.buy();
      await shop.post(await user.checkout({ plan }), 'pay');
    }
    const sold = { 'Monthly revenue': 4, 'Lifetime sales': 240, 'Paying by card': 3, New: 3, Lost: 0 };
    expect(await tiles(desk.admin)).toMatchObject(sold);
    expect((await desk.admin.api()).licenses.map(({ expiresAt }) => expiresAt)).toEqual([
      null,
      null,
      expect.any(Number),
    ]);
    await shop.controls.refund(shop.sandbox.state.checkoutSessions.at(-1).id);
    expect(await tiles(desk.admin)).toMatchObject({
      ...sold,
      'Lifetime sales': 120,
      'Paying by card': 2,
      Lost: 1,
    });
  });

  it('counts a lifetime at what was paid after a promotion code', async () => {
    const { shop, admin } = await openDesk({ LIFETIME_PRICE_CENTS: '12000' });
    for (const percent of [25, 100]) {
      shop.controls.addPromotionCode(`OFF${percent}`, percent);
      const tab = await (await shop.newUser()).checkout({ plan: 'lifetime' });
      await shop.post(tab, 'pay', { code: `OFF${percent}` });
    }
    expect(await tiles(admin)).toMatchObject({ 'Lifetime sales': 90 });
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

describe('a lasting refusal', () => {
  async function openRefusedDesk() {
    const providers = scriptProviders();
    const desk = await openDesk(providers.settings);
    await desk.sql('DELETE FROM refusals');
    Object.assign(desk.worker.outside, providers.outside);
    const error_description = 'The <b>secret</b> GOCSPX-0123456789 of ada@example.com is wrong';
    providers.tokenReply = () =>
      Response.json({ error: 'invalid_client', error_description }, { status: 401 });
    const signIn = () => openBrowser(desk.worker).visit('/auth/oauth/google');
    return { desk, signIn, overview: () => desk.admin.visit('/admin') };
  }

  it('is on the first page once, with what to do and the reason without its secrets, for a week', async () => {
    const { desk, signIn, overview } = await openRefusedDesk();
    await signIn();
    const errorId = /error id (\w+)/.exec((await signIn()).text)?.[1];
    const page = await overview();
    expect(page.text.match(/Google refused/g)).toHaveLength(1);
    expect(page.text).toMatch(/GOOGLE_CLIENT_SECRET.*The <b>secret<\/b> \[removed\] of \[email\].*2 times/);
    expect((await page.click(errorId)).text).toContain('Google refused: invalid_client');
    await desk.pass(7);
    expect((await overview()).text).not.toContain('Google refused');
  });

  it('can be marked as fixed, and comes back if it was not', async () => {
    const { desk, signIn, overview } = await openRefusedDesk();
    await signIn();
    expect((await desk.press('/admin', 'Mark as fixed')).text).not.toContain('Google refused');
    await signIn();
    expect((await overview()).text).toContain('Google refused');
  });
});
