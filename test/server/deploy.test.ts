// The real wrangler, against stand-ins on loopback. Each test goes on from where the last one ended.

import { execFile } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readZip } from '@vscode/vsce/out/zip.js';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startStripe } from '../../sandbox/card-payments.ts';
import { startCloudflare } from '../../sandbox/cloudflare/index.ts';
import { rootDir } from '../../scripts/paths.ts';
import { verifyPassword } from '../../worker/users/passwords.ts';
import { builtCli, builtWorker, temporaryFolder, writeFiles } from '../support/builds.ts';
import { runCli } from '../support/cli.ts';
import { expectPrivateFile } from '../support/platform.ts';
import { callAs, newPayer, passwordIn, specflow } from './operator-support.ts';

const SLOW = { timeout: 240_000 };
const MISTYPED = { STRIPE_SECRETKEY: 'a-mistyped-secret', RESEND_KEY: 'a-mistyped-secret' };
const dataDir = temporaryFolder();
const data = ['--data', dataDir];
const remote = [...data, '--remote'];
let stripe: Awaited<ReturnType<typeof startStripe>>;
let cloudflare: Awaited<ReturnType<typeof startCloudflare>>;

function writeSettings(more = {}, folder = dataDir) {
  const { STRIPE_SECRET_KEY, STRIPE_API_URL } = stripe.settings;
  const settings = {
    ...cloudflare.settings,
    STRIPE_SECRET_KEY,
    STRIPE_API_URL,
    CARD_PRICE_CENTS: 700,
    ...more,
  };
  writeFiles(folder, {
    'deploy.env': Object.entries(settings)
      .map((pair) => pair.join('='))
      .join('\n'),
  });
}

const ours = (objects = []) => objects.filter(({ metadata }) => metadata.specflow_deployment);
const record = () => JSON.parse(readFileSync(join(dataDir, 'deployment.json'), 'utf8'));
const sql = async (query: string, ...values: unknown[]) =>
  (
    await (
      await cloudflare.account.open()
    )
      .prepare(query)
      .bind(...values)
      .all()
  ).results;

/** The other tests run the package as it is installed, without the sources that build the extension. */
async function deployFromCheckout() {
  const folder = temporaryFolder();
  cpSync(join(await builtCli(), '../..'), folder, { recursive: true });
  symlinkSync(join(rootDir, 'scripts'), join(folder, 'scripts'), 'junction');
  const command = [join(folder, 'bin/specflow.mjs'), 'deploy', ...data];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, command);
  return stdout + stderr;
}

beforeAll(async () => {
  const allowedOrigins: string[] = [];
  cloudflare = await startCloudflare({
    workerDir: await builtWorker(),
    dataDir: temporaryFolder(),
    allowedOrigins,
  });
  const url = cloudflare.workerUrl;
  stripe = await startStripe({ serverUrl: url, publicUrl: url, dataDir: temporaryFolder(), port: 0 });
  stripe.webhooks.hold();
  allowedOrigins.push(stripe.url);
  await builtCli();
}, 180_000);

afterAll(() => Promise.all([stripe?.close(), cloudflare?.close()]));

describe('specflow deploy', SLOW, () => {
  it('passes a dry run with no account, and changes nothing', async () => {
    writeSettings({ CLOUDFLARE_API_TOKEN: '', ...MISTYPED });
    const output = await specflow('deploy', '--dry-run', ...data);
    expect(output).toMatch(/Total Upload: \d.*give your build the URL and public key/s);
    expect(output).not.toContain(stripe.settings.STRIPE_SECRET_KEY);
    expect(output).toMatch(/STRIPE_SECRETKEY.*STRIPE_SECRET_KEY/);
    expect(output).not.toMatch(/CLOUDFLARE_|a-mistyped-secret/);
    expect(readdirSync(dataDir)).toEqual(['deploy.env']);
    expect([cloudflare.account.databases, ours(stripe.state.prices)]).toEqual([[], []]);
  });

  it('stops at a setting that the Worker would refuse', async () => {
    writeSettings({ GITHUB_CLIENT_ID: 'half-a-pair' });
    expect(await runCli(['deploy', '--dry-run', ...data])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/GITHUB_CLIENT_SECRET.*deploy\.env/s),
    });
  });

  it("finds its workers.dev address, and stops when Stripe's reply with the webhook secret is lost", async () => {
    writeSettings();
    stripe.controls.fail({ match: /POST \/v1\/webhook_endpoints/, kind: 'lost-reply', times: 1 });
    expect(await runCli(['deploy', ...data])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Stripe could not be set up'),
    });
    expect(ours(stripe.state.webhookEndpoints)).toMatchObject([
      { url: 'https://specflow.sandbox.workers.dev/webhooks/stripe' },
    ]);
  });

  it("has applied every migration, though D1's splitter refuses those with triggers", async () => {
    const names = (await sql('SELECT name FROM d1_migrations ORDER BY id')).map(({ name }) => name);
    expect(names).toEqual(readdirSync(join(rootDir, 'worker/migrations')).sort());
    expect(await sql("SELECT 1 FROM sqlite_schema WHERE name = 'error_added'")).toHaveLength(1);
  });

  it('has kept the keys and the webhook secret when the reply to its upload is lost', async () => {
    writeSettings({
      SUPPORT_CONTACT: 'help@example.com',
      PUBLIC_URL: 'https://license.example.com',
      ...MISTYPED,
    });
    cloudflare.losesRepliesTo = /POST .*\/deployments$/;
    expect((await runCli(['deploy', ...data])).code).toBe(1);
    cloudflare.losesRepliesTo = undefined;

    expect(Object.keys(record().secrets).sort()).toEqual([
      'JWT_SECRET',
      'LEASE_SIGNING_KEYS',
      'STRIPE_WEBHOOK_SECRET',
    ]);
    expect(cloudflare.texts('secret_text')).toEqual({
      ...record().secrets,
      STRIPE_SECRET_KEY: stripe.settings.STRIPE_SECRET_KEY,
    });
    expectPrivateFile(join(dataDir, 'deployment.json'));
  });

  it('has uploaded no setting that it does not know', () => {
    expect(JSON.stringify(cloudflare.account.script.bindings)).not.toContain('a-mistyped-secret');
  });

  it('finishes on the next run, with one of everything and no secret replaced', async () => {
    const url = cloudflare.workerUrl;
    const secrets = cloudflare.texts('secret_text');
    writeSettings({ PUBLIC_URL: url, JWT_SECRET: 'another secret, long enough to be accepted: 0123456789' });
    const output = await deployFromCheckout();

    expect(cloudflare.texts('secret_text')).toEqual(secrets);
    for (const secret of Object.values(secrets)) expect(output).not.toContain(secret);
    expect(JSON.stringify(cloudflare.texts('plain_text'))).not.toMatch(/CLOUDFLARE|help@example/);
    expect(cloudflare.account.databases).toHaveLength(1);
    expect(ours(stripe.state.prices)).toMatchObject([{ unit_amount: 700 }]);
    expect(ours(stripe.state.webhookEndpoints)).toMatchObject([{ url: `${url}/webhooks/stripe` }]);
    expect(ours(stripe.state.portalConfigurations)).toHaveLength(1);

    const [{ x, d }] = JSON.parse(secrets.LEASE_SIGNING_KEYS);
    expect(output).toContain(`${url}/auth/oauth/callback`);
    expect(output).toContain(x);
    expect(output).not.toContain(d);
    const vsix = await readZip(join(dataDir, 'specflow.vsix'), (name) => name.endsWith('/extension.cjs'));
    for (const baked of [url, x]) expect(String([...vsix.values()][0])).toContain(baked);
    const [admin] = await sql('SELECT password_hash FROM admin_credentials');
    expect(await verifyPassword(passwordIn(output), admin.password_hash)).toBe(true);
    expect(admin.password_hash).toMatch(/^v1:\$2b\$10\$/);
  });

  it('leaves alone a Worker of the same name that another folder deployed', async () => {
    const other = temporaryFolder();
    writeSettings({}, other);
    expect(await runCli(['deploy', '--data', other])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('was not deployed from'),
    });
  });
});

describe('--remote', SLOW, () => {
  let payer: { token: string };
  const license = () => callAs(payer, `${cloudflare.workerUrl}/api/license`);

  it('finds a deployment healthy, and reconciles a payment whose webhook never came', async () => {
    payer = await newPayer(cloudflare.workerUrl, 'payer@example.com');
    expect(await license()).toMatchObject({ status: 'free' });
    const [doctor] = await Promise.all([specflow('doctor', ...remote), specflow('reconcile', ...remote)]);
    expect(doctor).toMatch(/ok +Stripe price +700 cents/);
    expect(await license()).toMatchObject({ status: 'active' });
    expect(await callAs(payer, `${cloudflare.workerUrl}/api/portal`, 'POST')).toHaveProperty('url');
  });

  it("restores a backup, and keeps users' text as text", async () => {
    const name = "'); DROP TABLE users; --\n\0 é ? 🙂";
    await sql('UPDATE users SET display_name = ?', name);
    const path = join(temporaryFolder(), 'backup.sqlite');
    await specflow('backup', path, ...remote);
    await sql('DELETE FROM users');
    await specflow('restore', path, ...remote);
    expect(await sql('SELECT display_name FROM users')).toEqual([{ display_name: name }]);
    expect(await license()).toMatchObject({ status: 'active' });
  });

  it('reports its status, and gives the admin a new password', async () => {
    const [status, output] = await Promise.all([
      specflow('status', ...remote),
      specflow('admin', 'reset-password', ...remote),
    ]);
    expect(status).toContain(cloudflare.workerUrl);
    const [admin] = await sql('SELECT password_hash FROM admin_credentials');
    expect(await verifyPassword(passwordIn(output), admin.password_hash)).toBe(true);
  });

  it('imports an admin only where there is none, and only then takes the hash out of the file', async () => {
    const passwordHash = `$2b$10$${'a./Z'.repeat(13)}9`;
    const config = JSON.stringify({ port: 80, admin: { username: "O'Brien; --?", passwordHash } });
    const folder = temporaryFolder();
    const path = join(folder, 'config.json');
    writeFiles(folder, { 'config.json': config });
    const admins = () => sql('SELECT username, password_hash FROM admin_credentials');

    const before = await admins();
    expect(await runCli(['admin', 'import', path, ...remote])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already an admin for the Worker'),
    });
    expect([await admins(), readFileSync(path, 'utf8')]).toEqual([before, config]);

    await sql('DELETE FROM admin_credentials');
    expect(await specflow('admin', 'import', path, ...remote)).not.toContain(passwordHash);
    expect(await admins()).toEqual([{ username: "o'brien; --?", password_hash: passwordHash }]);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({ port: 80, admin: { username: "O'Brien; --?" } });
    expect(await sql("SELECT detail FROM admin_audit WHERE action = 'admin_imported'")).toEqual([
      { detail: "Username: o'brien; --?" },
    ]);
  });

  it('rotates the keys, and loses none when a reply is lost', async () => {
    const [first] = JSON.parse(record().secrets.LEASE_SIGNING_KEYS);
    expect((await runCli(['keys', 'rotate', ...remote])).stderr).toContain('sets JWT_SECRET');
    writeSettings();

    cloudflare.losesRepliesTo = /secrets-bulk/;
    expect((await runCli(['keys', 'rotate', ...remote])).code).toBe(1);
    cloudflare.losesRepliesTo = undefined;
    expect(await license()).toMatchObject({ status: 'active' });

    await specflow('keys', 'retire', 'JWT_SECRET_PREVIOUS', ...remote);
    expect(await license()).toMatchObject({ error: 'invalid_token' });
    expect(cloudflare.texts('secret_text')).toMatchObject(record().secrets);
    expect(JSON.parse(record().secrets.LEASE_SIGNING_KEYS)).toEqual([expect.anything(), first]);
  });
});
