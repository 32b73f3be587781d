import { hash } from 'bcryptjs';
import { encode } from 'uqr';
import { describe, expect, it } from 'vitest';
import { HOUR_MS, MINUTE_MS } from '../../../src/protocol/time.ts';
import { setupUri } from '../../../worker/admin/access/second-factor.ts';
import {
  createFirstAdmin,
  FIND_ADMIN,
  importAdmin,
  newAdminPassword,
  resetAdminPassword,
} from '../../../worker/admin/credentials.ts';
import { readConfig } from '../../../worker/config.ts';
import { featureRoutes } from '../../../worker/features.ts';
import { appCode, keyIn, recoveryCodesIn } from '../../support/authenticator.ts';
import { interrupt } from '../account/site.ts';
import { openBrowser } from '../support/browser.ts';
import { newAddress, newEmail, ORIGIN, PASSWORD, startWorker } from '../support/worker.ts';
import { ADMIN_PASSWORD, openOffice } from './office.ts';

const isIn = async (browser) => (await browser.visit('/admin/api/licenses')).status === 200;
const adminRoutes = featureRoutes
  .flatMap(({ routes }) => routes)
  .filter(({ path, method }) => path.startsWith('/admin') && method !== 'ALL')
  .map(({ method, path }) => ({ method, path: path.replace(':id', 'someone') }));

async function phoneLink(admin) {
  const page = await (await admin.visit('/admin/settings')).submit('Show a QR code');
  return page.form('Show a new code').fields['phone-link'];
}

describe('the guard', () => {
  it('closes every route but the two ways in, also to a customer who is signed in', async () => {
    const { worker } = await openOffice();
    const email = newEmail();
    const { token } = await worker.register(email);
    const customer = openBrowser(worker);
    await (await (await customer.visit('/account')).click('Continue with email')).submit('Sign in', {
      email,
      password: PASSWORD,
    });
    const secret = customer.cookies.get('__Host-sf_session');
    expect(secret).toBeTruthy();
    const headers = { Cookie: `__Host-sf_session=${secret}; __Host-sf_admin=${secret}` };

    const open = [];
    for (const { method, path } of [...adminRoutes, { method: 'PUT', path: '/admin/not-yet-built' }]) {
      const response = await worker.request(path, { method, token, headers });
      const isClosed = path.includes('/api/')
        ? response.status === 401
        : response.headers.get('Location')?.startsWith('/admin/sign-in');
      if (!isClosed) open.push(`${method} ${path}`);
    }
    expect(adminRoutes.length).toBeGreaterThan(25);
    expect(open).toEqual([
      'GET /admin/sign-in',
      'POST /admin/sign-in',
      'GET /admin/phone',
      'POST /admin/phone',
    ]);
  });

  it('refuses every post that is not from its own page', async () => {
    const admin = await (await openOffice()).signIn();
    const { csrf } = admin.page.form('Sign out').fields;
    for (const { method, path } of adminRoutes.filter(({ method }) => method === 'POST')) {
      const post = (fields, Origin) =>
        admin.visit(path, { method, body: new URLSearchParams(fields), headers: { Origin } });
      expect((await post({}, ORIGIN)).status, path).toBe(403);
      expect((await post({ csrf }, 'https://other.example.com')).status, path).toBe(403);
    }
  });

  it('leads on to the page that was asked for, and only within the dashboard', async () => {
    const { worker } = await openOffice();
    const arrive = async (path) =>
      (
        await (
          await openBrowser(worker).visit(path)
        ).submit('Sign in', { username: 'admin', password: ADMIN_PASSWORD })
      ).url.href;
    expect(await arrive('/admin/licenses?q=ada%40example.com')).toBe(
      `${ORIGIN}/admin/licenses?q=ada%40example.com`,
    );
    expect(await arrive('/admin/sign-in?next=//other.example.com/admin/')).toBe(`${ORIGIN}/admin`);
  });
});

describe('signing in', () => {
  it('gives a session of 12 hours, which opens no account page and ends at sign-out', async () => {
    const { signIn, worker, sql, lastAudit } = await openOffice();
    const [admin, leaver] = [await signIn({ username: ' Admin ' }), await signIn()];
    expect(await lastAudit()).toMatchObject({ action: 'sign_in', actor: 'admin' });
    const secret = leaver.cookies.get('__Host-sf_admin');
    expect(JSON.stringify(await sql('SELECT * FROM admin_sessions'))).not.toContain(secret);
    expect((await admin.visit('/account')).text).toContain('Continue with email');

    await leaver.page.submit('Sign out');
    leaver.cookies.set('__Host-sf_admin', secret);
    expect([await isIn(admin), await isIn(leaver)]).toEqual([true, false]);
    worker.advance(12 * HOUR_MS);
    expect(await isIn(admin)).toBe(false);
  });

  it('allows 5 failures in 15 minutes from an address, also at once, and locks nobody else out', async () => {
    const { signIn, worker, lastAudit } = await openOffice();
    const address = newAddress();
    const browser = openBrowser(worker, { address });
    const form = await browser.visit('/admin');
    const tries = await Promise.all(
      Array.from({ length: 8 }, (_, n) =>
        form.submit('Sign in', { username: `typed-${n}`, password: ADMIN_PASSWORD }),
      ),
    );
    expect(tries.map(({ status }) => status).sort()).toEqual([401, 401, 401, 401, 401, 429, 429, 429]);
    expect(await lastAudit()).toMatchObject({
      action: 'sign_in_failed',
      actor: null,
      detail: expect.not.stringContaining('typed'),
    });

    const { page } = await signIn({ browser });
    expect([page.status, page.headers.get('Retry-After')]).toEqual([429, '900']);
    expect(await isIn(await signIn())).toBe(true);
    const json = { email: newEmail(), password: PASSWORD };
    expect((await worker.request('/auth/email/login', { json, address })).status).toBe(401);
    worker.advance(15 * MINUTE_MS);
    expect(await isIn(await signIn({ browser }))).toBe(true);
  });

  it('lets nobody in until there is an admin, and makes no second one', async () => {
    const { signIn, sql, run, lastAudit } = await openOffice();
    const other = await newAdminPassword();
    const before = [await sql(FIND_ADMIN.sql), await lastAudit()];
    await run([...createFirstAdmin(other.passwordHash, 1), ...importAdmin('old', await hash('old', 4), 1)]);
    expect([await sql(FIND_ADMIN.sql), await lastAudit()]).toEqual(before);

    await sql('DELETE FROM admin_credentials');
    expect((await signIn({ password: '' })).page.status).toBe(401);
  });

  it('accepts an imported plain bcrypt hash, and upgrades it', async () => {
    const { signIn, sql, run, lastAudit } = await openOffice();
    await sql('DELETE FROM admin_credentials');
    expect(() => importAdmin('Boss', 'hunter2', 1)).toThrow('must be a bcrypt hash');
    await run(importAdmin('Boss', await hash('café', 4), 1));
    expect(await lastAudit()).toMatchObject({ action: 'admin_imported' });

    expect(await isIn(await signIn({ username: 'Boss', password: 'cafe' }))).toBe(false);
    expect(await isIn(await signIn({ username: 'Boss', password: 'cafe\u0301' }))).toBe(true);
    expect((await sql(FIND_ADMIN.sql))[0].passwordHash).toMatch(/^v1:/);
    expect(await isIn(await signIn({ username: 'boss', password: 'café' }))).toBe(true);
  });
});

describe('changing the credentials', () => {
  const change = {
    username: 'Root',
    presentPassword: ADMIN_PASSWORD,
    newPassword: 'a new password',
    repeatedPassword: 'a new password',
  };

  it('needs the present password, and a new one that is long enough and typed twice', async () => {
    const { signIn, sql } = await openOffice();
    const before = await sql(FIND_ADMIN.sql);
    const page = await (await signIn()).visit('/admin/settings');
    const refusal = async (wrong) => (await page.submit('Save', { ...change, ...wrong })).text;
    expect(await refusal({ presentPassword: 'not that one' })).toContain('The present password is wrong');
    expect(await refusal({ repeatedPassword: 'another' })).toContain('The two new passwords differ');
    expect(await refusal({ newPassword: 'short', repeatedPassword: 'short' })).toMatch(
      /browser\. A password has 8/,
    );
    expect(await refusal({ username: ' ' })).toContain('A username has 1 to 64');
    expect(await sql(FIND_ADMIN.sql)).toEqual(before);
  });

  it('ends the other sessions, a copy of its own cookie and the phone link', async () => {
    const { signIn, worker, lastAudit } = await openOffice();
    const [admin, other, copy] = [await signIn(), await signIn(), openBrowser(worker)];
    copy.cookies.set('__Host-sf_admin', admin.cookies.get('__Host-sf_admin'));
    const phone = await openBrowser(worker).visit(await phoneLink(admin));

    expect((await (await admin.visit('/admin/settings')).submit('Save', change)).text).toContain('Saved.');
    expect(await lastAudit()).toMatchObject({
      action: 'credentials_changed',
      detail: 'Username: admin to root, new password',
    });
    expect([await isIn(admin), await isIn(other), await isIn(copy)]).toEqual([true, false, false]);
    expect((await phone.submit('Sign in')).status).toBe(410);
    expect(await isIn(await signIn({ username: 'root' }))).toBe(false);
    expect(await isIn(await signIn({ username: 'root', password: change.newPassword }))).toBe(true);
  });

  it('ends every session and phone link at a reset, also a sign-in that is under way', async () => {
    const { signIn, worker, run } = await openOffice();
    const admin = await signIn();
    const link = await phoneLink(admin);
    const { password, passwordHash } = await newAdminPassword();
    // The reset lands after the old password was checked, and before its session is written.
    const DB = {
      prepare: (sql) => worker.db.prepare(sql),
      batch: (statements) => run(resetAdminPassword(passwordHash, 1)).then(() => worker.db.batch(statements)),
    };
    const browser = openBrowser(await startWorker({ clock: worker.clock, settings: { ...worker.env, DB } }));
    expect((await signIn({ browser })).page.text).toContain('The password was changed a moment ago');

    expect([await isIn(admin), await isIn(browser)]).toEqual([false, false]);
    expect((await openBrowser(worker).visit(link)).status).toBe(410);
    expect(await isIn(await signIn({ password }))).toBe(true);
  });
});

describe('the phone link', () => {
  it('is not spent by fetching it, and signs exactly one of several phones in', async () => {
    const { signIn, worker, sql } = await openOffice();
    const link = await phoneLink(await signIn());
    const phones = [1, 2, 3].map(() => openBrowser(worker));
    const pages = await Promise.all(phones.map((phone) => phone.visit(link)));
    expect(await Promise.all(phones.map(isIn))).toEqual([false, false, false]);

    await Promise.all(pages.map((page) => page.submit('Sign in')));
    expect((await Promise.all(phones.map(isIn))).sort()).toEqual([false, false, true]);
    const actions = await sql('SELECT action FROM admin_audit ORDER BY id DESC LIMIT 2');
    expect(actions).toEqual([{ action: 'phone_sign_in' }, { action: 'phone_link_issued' }]);
  });

  it('gives no more time than the session that showed it has left', async () => {
    const { signIn, worker } = await openOffice();
    const [admin, phone] = [await signIn(), openBrowser(worker)];
    worker.advance(11 * HOUR_MS);
    await (await phone.visit(await phoneLink(admin))).submit('Sign in');
    expect(await isIn(phone)).toBe(true);
    worker.advance(HOUR_MS);
    expect(await isIn(phone)).toBe(false);
  });

  it('dies after 2 minutes, and when a new one is shown', async () => {
    const { signIn, worker } = await openOffice();
    const admin = await signIn();
    const [first, second] = [await phoneLink(admin), await phoneLink(admin)];
    expect((await openBrowser(worker).visit(first)).status).toBe(410);
    worker.advance(2 * MINUTE_MS - 1);
    const page = await openBrowser(worker).visit(second);
    worker.advance(1);
    expect((await page.submit('Sign in')).text).toContain('more than 2 minutes old');
  });
});

describe('the second factor', () => {
  const PAGE = '/admin/settings/second-factor';
  const STEP_MS = 30_000;
  const presentPassword = ADMIN_PASSWORD;

  async function turnOn(office) {
    const { worker } = office;
    await office.sql('DELETE FROM attempts');
    const admin = await office.signIn();
    const setup = await admin.page.click('Set up a second factor');
    const key = keyIn(setup.text);
    const code = (steps = 0) => appCode(key, worker.clock.nowMs + steps * STEP_MS);
    const page = await setup.submit('Turn on', { presentPassword, firstCode: await code() });
    /** From a new browser and address, unless one is given. Gives the status of the page that follows. */
    async function enter(secondFactor, { password = ADMIN_PASSWORD, browser = openBrowser(worker) } = {}) {
      const form = await browser.visit('/admin/sign-in');
      const { status } = await form.submit('Sign in', { username: 'admin', password, secondFactor });
      expect(await isIn(browser)).toBe(status === 200);
      return status;
    }
    return { ...office, admin, key, code, enter, recoveryCodes: recoveryCodesIn(page.text) };
  }

  it('is asked for until the password and a code from the app turn it on', async () => {
    const { signIn, worker, lastAudit, sql } = await openOffice({ PRODUCT_NAME: 'A: B&C' });
    const [admin, other] = [await signIn(), await signIn()];
    const link = await phoneLink(other);
    const setup = await admin.page.click('Set up a second factor');
    const firstCode = await appCode(keyIn(setup.text), worker.clock.nowMs);
    for (const [change, cause] of [
      [{ firstCode: '12345' }, 'does not fit'],
      [{ presentPassword: 'not the password' }, 'password is wrong'],
    ]) {
      const refusal = await setup.submit('Turn on', { presentPassword, firstCode, ...change });
      expect([refusal.text, keyIn(refusal.text)]).toEqual([
        expect.stringContaining(cause),
        keyIn(setup.text),
      ]);
    }
    expect((await setup.submit('Turn on', { presentPassword, firstCode, secret: 'AAAA' })).status).toBe(400);

    const codes = recoveryCodesIn((await setup.submit('Turn on', { presentPassword, firstCode })).text);
    expect(new Set(codes).size).toBe(10);
    expect(await lastAudit()).toMatchObject({ action: 'second_factor_on', actor: 'admin' });
    expect(JSON.stringify(await sql('SELECT * FROM admin_second_factor'))).not.toContain(
      codes[0].replaceAll('-', ''),
    );
    expect((await admin.visit('/admin')).text).not.toContain('second factor');
    expect([await isIn(admin), await isIn(other), (await other.visit(link)).status]).toEqual([
      true,
      false,
      410,
    ]);

    const uri = new URL(setupUri({ config: readConfig(worker.env) }, 'A'.repeat(32)));
    expect([uri.protocol, uri.searchParams.get('issuer'), uri.searchParams.get('secret')]).toEqual([
      'otpauth:',
      'A  B&C admin',
      'A'.repeat(32),
    ]);
  });

  it('shows the key as a QR code too', async () => {
    const { signIn, worker } = await openOffice();
    const { html, text } = await (await signIn()).page.click('Set up a second factor');
    const uri = setupUri({ config: readConfig(worker.env) }, keyIn(text));
    const { data } = encode(uri, { ecc: 'M', border: 4 });
    const drawn = data.map((row) => row.map(() => false));
    for (const [, x, y] of html.matchAll(/M(\d+) (\d+)h1v1h-1z/g)) drawn[y][x] = true;
    expect(drawn).toEqual(data);
  });

  it('needs both proofs, allows a clock one step off, and takes each code once, also at once', async () => {
    const { enter, code, worker, lastAudit } = await turnOn(await openOffice());
    expect([await enter(''), await enter(await code())]).toEqual([401, 401]);
    expect(await lastAudit()).toMatchObject({
      action: 'sign_in_failed',
      detail: expect.stringContaining('code'),
    });
    worker.advance(10 * STEP_MS);
    expect(await enter(await code(), { password: 'not the password' })).toBe(401);
    expect([await enter(await code(-2)), await enter(await code(2))]).toEqual([401, 401]);
    expect(await enter((await code(-1)).replace(/.../, '$& '))).toBe(200);
    const next = await code(1);
    expect((await Promise.all([enter(next), enter(next), enter(next)])).sort()).toEqual([200, 401, 401]);
    expect(await enter(await code())).toBe(401);
  });

  it('takes each recovery code once, also at once, and asks for new ones near the end', async () => {
    const { enter, recoveryCodes, admin, sql } = await turnOn(await openOffice());
    const [first, second, third] = recoveryCodes;
    expect((await Promise.all([enter(first), enter(first)])).sort()).toEqual([200, 401]);
    expect(await enter(second.toLowerCase().replaceAll('-', ' ').replaceAll('o', '0'))).toBe(200);
    expect(await sql("SELECT 1 FROM admin_audit WHERE action = 'recovery_code_used'")).toHaveLength(2);
    expect((await admin.visit('/admin/settings')).text).toContain('8 of 10 recovery codes left');

    await sql(
      'UPDATE admin_second_factor SET recovery_hashes = json_array(recovery_hashes ->> 0, recovery_hashes ->> 1)',
    );
    const form = await (await admin.visit('/admin')).click('Make new recovery codes');
    const page = await form.submit('Make new recovery codes', { presentPassword, secondFactor: third });
    expect([await enter(recoveryCodes[3]), await enter(recoveryCodesIn(page.text)[0])]).toEqual([401, 200]);
  });

  it('allows 10 wrong codes a day from all addresses, which a stranger cannot use up', async () => {
    const { enter, code, worker, recoveryCodes } = await turnOn(await openOffice());
    const wrong = await code(-9);
    expect(await enter(wrong, { password: 'a stranger guesses' })).toBe(401);
    const guesses = await Promise.all(Array.from({ length: 11 }, () => enter(wrong)));
    expect(guesses.filter((status) => status === 401)).toHaveLength(10);
    expect([await enter(await code(1)), await enter(recoveryCodes[0])]).toEqual([429, 200]);
    worker.advance(24 * HOUR_MS);
    expect(await enter(await code())).toBe(200);
  });

  it('is asked of a phone, whose link outlives a typo but not 5', async () => {
    const { admin, code, worker } = await turnOn(await openOffice());
    const link = await phoneLink(admin);
    const [guesser, phone] = [openBrowser(worker), openBrowser(worker)];
    const form = await guesser.visit(link);
    const statuses = [];
    for (const secondFactor of ['', 'a', 'b', 'c', await code(-9), await code(1)])
      statuses.push((await form.submit('Sign in', { secondFactor })).status);
    expect([statuses, await isIn(guesser)]).toEqual([[401, 401, 401, 401, 401, 429], false]);
    await (await phone.visit(link)).submit('Sign in', { secondFactor: await code(1) });
    expect(await isIn(phone)).toBe(true);
  });

  it('cannot be changed, nor its session renewed, with a session and the password alone', async () => {
    const { admin, code, enter, worker, lastAudit } = await turnOn(await openOffice());
    const [settings, page] = [await admin.visit('/admin/settings'), await admin.visit(PAGE)];
    const secret = 'A'.repeat(32);
    const replacement = { change: 'on', secret, firstCode: await appCode(secret, worker.clock.nowMs) };
    const refusals = [
      await settings.submit('Save', { presentPassword }),
      await page.submit('Turn off', { presentPassword }),
      await page.submit('Make new recovery codes', { presentPassword }),
      await page.submit('Turn off', { presentPassword, ...replacement }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([401, 401, 401, 401]);
    await page.submit('Turn off', { presentPassword, secondFactor: await code(1) });
    expect(await lastAudit()).toMatchObject({ action: 'second_factor_off', actor: 'admin' });
    expect(await enter('')).toBe(200);
  });

  it('gives no session to a sign-in that began before it was on', async () => {
    const office = await openOffice();
    const DB = interrupt(office.worker.db, /INSERT INTO admin_sessions/, () => turnOn(office));
    const browser = openBrowser(await startWorker({ settings: { ...office.worker.env, DB } }));
    const late = await office.signIn({ browser });
    expect([late.page.status, await isIn(late)]).toEqual([409, false]);
  });
});
