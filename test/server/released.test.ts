import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { decodeJwt } from 'jose';
import * as v from 'valibot';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { type LocalServer, startServer } from '../../cli/server/index.ts';
import { CONTRACT_ID } from '../../sandbox/near/accounts.ts';
import * as today from '../../src/kit/client.ts';
import { DAY_MS } from '../../src/protocol/time.ts';
import { builtCli, temporaryFolder, writeFiles } from '../support/builds.ts';
import { CLIENT_ID, clientOptions, ORIGIN, openSite, PASSWORD } from '../support/released/site.ts';
import {
  databasePathIn,
  migrationHashes,
  readReleases,
  rowsByTable,
  sellsPlans,
} from '../support/released/stored.ts';
import { readSurface, specflow } from '../support/released/surface.ts';
import { joinNewTeam, SEAT_SETTINGS } from '../support/team.ts';

const releases = readReleases();

/** Today's Worker and stand-ins, on a clock that starts at `nowMs`: so a release's data never grows old. */
async function serveAt(nowMs, dataDir) {
  const dist = temporaryFolder();
  cpSync(join(dirname(await builtCli()), '../dist'), dist, { recursive: true });
  const script = join(dist, 'worker/index.js');
  const shift = `{ const { now } = Date; Date.now = () => now() + ${nowMs - Date.now()}; }\n`;
  writeFileSync(script, shift + readFileSync(script, 'utf8'));
  vi.useFakeTimers({ toFake: ['Date'], now: nowMs, shouldAdvanceTime: true });
  const settings = {
    PUBLIC_URL: ORIGIN,
    TRIAL_DAYS: '7',
    YEARLY_PRICE_CENTS: '4800',
    LIFETIME_PRICE_CENTS: '12000',
    ...SEAT_SETTINGS,
  };
  const options = { workerDir: dirname(script), dataDir, host: '127.0.0.1', port: 0, settings };
  return startServer({ ...options, sandbox: true, holdsCrons: true });
}

function rowsIn(dataDir) {
  using db = new DatabaseSync(join(dataDir, databasePathIn(dataDir)));
  return rowsByTable(db);
}

/** Later migrations may add tables, columns and rows. */
function expectWhole(rows, releasedRows) {
  expect(rows.d1_migrations.map(({ name }) => name)).toEqual(Object.keys(migrationHashes()));
  for (const [table, released] of Object.entries(releasedRows)) {
    for (const row of released)
      expect(rows[table], table).toContainEqual(expect.objectContaining({ ...row }));
  }
}

test('every released export, command, setting, flag and route is still there', async () => {
  const surface = await readSurface(
    Object.assign({}, ...releases.map(({ read }) => read('facts.json').settings)),
  );
  const released = releases.flatMap(({ read }) => read('surface.json'));
  expect(released.filter((line) => !surface.includes(line))).toEqual([]);
});

describe.each(releases)('release $name', ({ path, read }) => {
  const facts = read('facts.json');
  const load = (file) => import(pathToFileURL(path(file)).href);
  let server: LocalServer;
  let site: ReturnType<typeof openSite>;
  let schemas: Record<string, v.GenericSchema>;
  let releasedRows: Record<string, object[]>;
  let migratedRows: Record<string, object[]>;

  beforeAll(async () => {
    const dataDir = temporaryFolder();
    writeFiles(dataDir, read('data-folder.json'));
    mkdirSync(dirname(join(dataDir, facts.databasePath)), { recursive: true });
    {
      using db = new DatabaseSync(join(dataDir, facts.databasePath));
      db.exec(readFileSync(path('database.sql'), 'utf8'));
      releasedRows = rowsByTable(db);
    }
    // By then the access tokens have expired, and the sessions and the grace have not.
    server = await serveAt(facts.writtenAtMs + 2 * DAY_MS, dataDir);
    const tables = Object.keys(releasedRows).filter((table) => releasedRows[table].length > 0);
    const results = await server.batch(
      tables.map((table) => ({ sql: `SELECT * FROM ${table}`, params: [] })),
    );
    migratedRows = Object.fromEntries(tables.map((table, index) => [table, results[index]]));
    site = openSite(server.url);
    schemas = await load('schemas.js');
  });

  afterAll(async () => {
    await server?.close();
    vi.useRealTimers();
  });

  /** The license, once the reply and its lease have passed the release's schemas. */
  async function licenseOf(token, query = '') {
    const { lease, ...license } = v.parse(
      schemas.LicenseReplySchema,
      await site.call(`/api/license${query}`, { token }),
    );
    if (['active', 'grace'].includes(license.status)) {
      expect(v.parse(schemas.LeaseClaimsSchema, decodeJwt(lease))).toMatchObject(license);
    }
    return license;
  }

  async function openEditor({ createLicenseClient }, editor = { secrets: {}, sharedState: {} }) {
    const client = createLicenseClient(clientOptions(editor, site.request));
    onTestFinished(client.dispose);
    await client.reload();
    return client;
  }

  test('its database is migrated with every row kept', () => {
    expect(releasedRows.users.length).toBeGreaterThan(0);
    expectWhole(migratedRows, releasedRows);
  });

  test.each(Object.keys(facts.users))('the user "%s" keeps session, sign-in and license', async (name) => {
    const { login, userId, refreshToken, license } = facts.users[name];
    const body = new URLSearchParams({
      client_id: CLIENT_ID,
      grant_type: 'refresh_token',
      refresh_token: refreshToken,
    });
    const tokens = v.parse(
      schemas.TokenReplySchema,
      await (await site.request('/oauth/token', { method: 'POST', body })).json(),
    );
    v.parse(schemas.AccessTokenClaimsSchema, decodeJwt(tokens.access_token));
    expect(tokens.user_id).toBe(userId);
    expect(license).toMatchObject(await licenseOf(tokens.access_token));

    const session = await site.signIn(login);
    expect(session.userId).toBe(userId);
    expect(license).toMatchObject(await licenseOf(session.token, '?fresh=1'));
  });

  if (sellsPlans(read('migrations.json'))) {
    test('its year, lifetime and seat keep their kind, and the team its owner', async () => {
      const licenses = [];
      for (const name of ['yearly', 'lifetime', 'teamMember']) {
        licenses.push(await licenseOf((await site.signIn(facts.users[name].login)).token, '?fresh=1'));
      }
      expect(licenses).toMatchObject([
        { status: 'active', plan: 'year' },
        { status: 'active', plan: 'lifetime', expiresAt: null },
        { status: 'active', team: { name: 'Zoë’s team' } },
      ]);
      const visit = site.openBrowser();
      await (await visit('/sign-in/email')).submit({ ...facts.users.free.login, password: PASSWORD });
      expect((await visit('/team')).html).toContain('teammember@example.com');
    });
  }

  test('its admin signs in', async () => {
    const visit = site.openBrowser();
    await (await visit('/admin')).submit(facts.admin);
    expect((await visit('/admin/licenses')).url.pathname).toBe('/admin/licenses');
  });

  test('today’s contract reads its storage', async () => {
    for (const { method, args, result } of facts.contract) {
      expect({ result: server.sandbox.near.controls.view(CONTRACT_ID, method, args) }).toMatchObject({
        result,
      });
    }
    const { token } = await site.signIn({ accountId: 'day.testnet' });
    expect(await licenseOf(token)).toMatchObject({ status: 'expired', source: 'crypto' });
  });

  test('its editor stays Pro, before and after an update', async () => {
    const editor = read('editor.json');
    for (const kit of [await load('client.min.js'), today]) {
      const client = await openEditor(kit, editor);
      expect(await client.check()).toMatchObject({ kind: 'pro', account: facts.editor.account });
    }
    const { account, state } = await site.connect(await openEditor(today), 'github-one');
    expect([account.userId, state.kind]).toEqual([facts.editor.account.userId, 'pro']);
  });

  test('its client reads the offer, buys, and understands refusals', async () => {
    const client = await openEditor(await load('client.min.js'));
    expect(await client.config()).toMatchObject({ paymentMethods: ['card', 'crypto'], trialDays: 7 });
    const device = await client.beginDeviceSignIn();
    expect(device.verificationUri).toBe(`${ORIGIN}/device`);
    device.cancel();
    await expect(client.beginSignIn({ redirectUri: 'https://editor.example/' })).rejects.toMatchObject({
      code: 'redirect_refused',
    });

    expect((await site.connect(client, 'github-two')).state.kind).toBe('free');
    expect(await client.checkoutUrl()).toContain(server.sandbox.stripe.url);
    expect(await site.connect(client, 'github-two', { pays: true })).toMatchObject({
      payment: 'paid',
      state: { kind: 'pro', license: { source: 'card', trial: true } },
    });
    expect(await client.portalUrl()).toContain(server.sandbox.stripe.url);

    const headers = {
      Authorization: `Bearer ${await client.getAccessToken()}`,
      'Content-Type': 'application/json',
    };
    for (const [plan, expiresAtMs] of [
      ['year', expect.any(Number)],
      ['lifetime', null],
    ]) {
      const reply = await site.request('/api/checkout', {
        method: 'POST',
        headers,
        body: JSON.stringify({ plan }),
      });
      await fetch((await reply.json()).url, {
        method: 'POST',
        body: new URLSearchParams({ action: 'pay' }),
        redirect: 'manual',
      });
      const license = { source: 'card', trial: false, expiresAtMs };
      expect(await client.check({ fresh: true }), plan).toMatchObject({ kind: 'pro', license });
    }

    const body = new URLSearchParams({ client_id: CLIENT_ID, token: await client.getAccessToken() });
    await site.request('/oauth/revoke', { method: 'POST', body });
    expect(await client.check()).toMatchObject({ kind: 'signedOut', reason: { code: 'session_ended' } });
  });

  test('its client is Pro as the member of a team', async () => {
    const client = await openEditor(await load('client.min.js'));
    const account = { email: 'member@acme.example', password: PASSWORD };
    await site.call('/auth/email/register', { body: account });
    const attempt = await client.beginSignIn({
      redirectUri: 'vscode://specflow.specflow/callback',
      provider: 'email',
    });
    client.handleCallback((await (await site.openBrowser()(attempt.url)).submit(account)).url.href);
    expect((await attempt.result).state.kind).toBe('free');
    await joinNewTeam(server.url, async (visit) => (await visit('/sign-in/email')).submit(account));
    expect(await client.check()).toMatchObject({ kind: 'pro', license: { source: 'card', renews: true } });
  });

  test('its backup restores, with every row and the signing keys', async () => {
    const [folder, dataDir] = [temporaryFolder(), temporaryFolder()];
    writeFiles(folder, { backup: gunzipSync(readFileSync(path('backup.sqlite.gz'))) });
    await specflow('restore', join(folder, 'backup'), '--data', dataDir);
    using backup = new DatabaseSync(join(folder, 'backup'));
    // A restore drops what could be spent a second time.
    const { specflow_backup, one_time_secrets, operator_tokens, admin_sessions, ...kept } =
      rowsByTable(backup);
    expect(kept.users).toEqual(releasedRows.users);
    expectWhole(rowsIn(dataDir), kept);
    const { secrets } = JSON.parse(readFileSync(join(dataDir, 'secrets.json'), 'utf8'));
    expect(secrets).toMatchObject(JSON.parse(specflow_backup[0].keys));
  });
});
