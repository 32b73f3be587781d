import { describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../../src/protocol/time.ts';
import { recordAttempt } from '../../../worker/near/payments.ts';
import { storeUnclaimed } from '../../../worker/stripe/unclaimed.ts';
import { openBrowser } from '../support/browser.ts';
import { newEmail } from '../support/worker.ts';
import { openDesk, pageOf } from './desk.ts';
import { tiles } from './office.ts';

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
