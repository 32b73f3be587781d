// Usage: node record.ts FOLDER
// scripts/freeze-release.ts runs this inside a copy of the release, so each import below is that release's code.
import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { gzipSync } from 'node:zlib';
import * as esbuild from 'esbuild';
import { saveDeployment } from '../../../cli/remote/record.ts';
import { startServer } from '../../../cli/server/index.ts';
import { CONTRACT_ID, FUNDED_ID, SEEDED_PRICE } from '../../../sandbox/near/accounts.ts';
import { rootDir } from '../../../scripts/paths.ts';
import { createDataStore } from '../../../src/editor/user-data/store.ts';
import { createLicenseClient } from '../../../src/kit/client.ts';
import { CONNECTIONS, CURRENT, MODEL_CHOICES } from '../../../src/planning/connection/connection.ts';
import { recordRun } from '../../../src/planning/history.ts';
import { formatPlans } from '../../../src/planning/plan/format.ts';
import { readPhases } from '../../../src/planning/roadmap/read.ts';
import { builtCli, temporaryFolder } from '../builds.ts';
import { clientOptions, ORIGIN, openSite, PASSWORD, storageOver } from './site.ts';
import { databasePathIn, dump, migrationHashes, sellsPlans } from './stored.ts';
import { readSurface, specflow } from './surface.ts';

const [outDir] = process.argv.slice(2);
const save = (name, contents) => writeFileSync(join(outDir, name), contents);
const saveJson = (name, value) => save(name, JSON.stringify(value, null, 2));

const hasPlans = sellsPlans(migrationHashes());
const PLAN_SETTINGS = {
  YEARLY_PRICE_CENTS: '4800',
  LIFETIME_PRICE_CENTS: '12000',
  TEAM_SEAT_PRICE_CENTS: '800',
};

const dataDir = temporaryFolder();
const operate = (...args) => specflow(...args, '--data', dataDir);

async function rotateKeys(server) {
  const [{ kid }] = JSON.parse(server.settings.LEASE_SIGNING_KEYS);
  await operate('keys', 'rotate');
  await operate('keys', 'retire', kid);
}

async function signedInBrowser(site, { email }) {
  const visit = site.openBrowser();
  await (await visit('/sign-in/email')).submit({ email, password: PASSWORD });
  return visit;
}

/** The owner takes no seat, and so stays Free. */
async function joinTeam(site, owner, member) {
  const visit = await signedInBrowser(site, owner);
  const checkout = await (await visit('/team')).submit({ seats: '2', name: 'Zoë’s team', plan: 'month' });
  const team = await checkout.submit({ action: 'pay', email: owner.email });
  const hidden = ['csrf', 'account'].map((name) => [
    name,
    new RegExp(`"${name}" value="(.*?)"`).exec(team.html)[1],
  ]);
  const { html } = await visit('/team/invite', { method: 'POST', body: new URLSearchParams(hidden) });
  const [link, invitation] = /\/team\/join\?invitation=([\w-]+)/.exec(html);
  await (await (await signedInBrowser(site, member))(link)).submit({ invitation });
}

/** The file as it was downloaded, and an editor into which it was entered. */
async function saveLicenseFile(site, holder) {
  const { html: text } = await (await signedInBrowser(site, holder))('/account/license-file');
  const { keys: leasePublicKeys } = await site.call('/.well-known/jwks.json');
  const editor = { secrets: {}, sharedState: {} };
  const client = createLicenseClient({ ...clientOptions(editor, site.request), leasePublicKeys });
  await client.enterLicenseFile(text);
  saveJson('license-file.json', { text, leasePublicKeys, editor, file: client.state.file });
  client.dispose();
}

/** One user for each kind of license, with how they sign in, their session and what the server said. */
async function addUsers(server, site, admin) {
  const { stripe, near } = server.sandbox;
  const users = {};
  const visitAsAdmin = site.openBrowser();
  await (await visitAsAdmin('/admin')).submit(admin);

  async function add(name, login, session, license = async () => {}) {
    await license(session);
    const { lease, ...reply } = await site.call('/api/license?fresh=1', session);
    users[name] = { login, userId: session.userId, refreshToken: session.refreshToken, license: reply };
  }
  async function addByEmail(name, license) {
    const email = `${name}@example.com`;
    const session = await site.call('/auth/email/register', { body: { email, password: PASSWORD } });
    await add(name, { email }, session, license);
  }
  const subscribe = (change, plan) => async (session) => {
    const { url } = await site.call('/api/checkout', { ...session, body: { plan } });
    await (await site.openBrowser()(url)).submit({ action: 'pay' });
    await site.call('/api/license?fresh=1', session);
    const query = server.db.prepare('SELECT id FROM subscriptions WHERE user_id = ?').bind(session.userId);
    await change?.(await query.first('id'));
  };
  const grant =
    (days) =>
    async ({ userId }) =>
      (await visitAsAdmin(`/admin/users/${userId}`)).submit({ days, note: 'Zoë’s "gift"' });

  await addByEmail('free');
  await addByEmail('card', subscribe());
  await addByEmail('cancelling', subscribe(stripe.controls.cancelAtPeriodEnd));
  await addByEmail('overdue', subscribe(stripe.controls.failRenewal));
  await addByEmail('ended', subscribe(stripe.controls.cancelNow));
  await addByEmail('granted', grant('90'));
  if (hasPlans) {
    await addByEmail('yearly', subscribe(undefined, 'year'));
    await addByEmail('lifetime', subscribe(undefined, 'lifetime'));
    await addByEmail('teamMember', () =>
      joinTeam(site, users.free.login, { email: 'teamMember@example.com' }),
    );
  }
  const body = { name: 'Zoë', question: 'Which river?', answer: 'The long one' };
  const byCode = await site.call('/auth/code/register', { body });
  await add('grantedForEver', { code: byCode.code }, byCode, grant(''));

  near.controls.pay(FUNDED_ID, SEEDED_PRICE);
  for (const [accountId, days] of [
    ['gift.testnet', 90],
    ['day.testnet', 1],
  ]) {
    near.controls.addAccount(accountId);
    near.controls.asOwner('grant', { account_id: accountId, days });
  }
  for (const [name, accountId] of [
    ['wallet', FUNDED_ID],
    ['grantedWallet', 'gift.testnet'],
  ]) {
    await add(name, { accountId }, await site.signIn({ accountId }));
  }
  return users;
}

function contractViews({ near }) {
  const calls = [
    ['get_config', {}],
    ...[FUNDED_ID, 'gift.testnet', 'day.testnet'].map((account_id) => ['get_expiry', { account_id }]),
  ];
  return calls.map(([method, args]) => ({
    method,
    args,
    result: near.controls.view(CONTRACT_ID, method, args),
  }));
}

function writeProject() {
  const roadmap = '## Phase 1: Shell\n**Goal**: It starts\n\n## Phase 2: Sync\n**Goal**: Notes match\n';
  const task = {
    name: 'Log edits',
    files: ['src/log.ts'],
    action: 'Append',
    verify: 'npm test',
    done: 'Logged',
  };
  const plans = [
    { objective: 'Keep a log', dependsOn: [], tasks: [task], successCriteria: ['Edits are logged'] },
  ];
  const set = {
    phase: readPhases(roadmap)[1],
    folderName: '02-sync',
    plans,
    isOutline: false,
    contextPaths: [],
  };
  const [{ name, text }] = formatPlans(set, 1);
  const planPath = `.planning/phases/02-sync/${name}`;
  saveJson('project.json', { '.planning/ROADMAP.md': roadmap, [planPath]: text });
  return planPath;
}

/** An editor whose user paid through GitHub, planned a phase and connected a model. */
async function useEditor(site) {
  const editor = { secrets: {}, sharedState: {}, userFiles: {} };
  const client = createLicenseClient(clientOptions(editor, site.request));
  const { account } = await site.connect(client, 'github-one', { pays: true });
  client.dispose();

  const storage = { files: storageOver(editor.userFiles), secrets: storageOver(editor.secrets) };
  const store = createDataStore(storage, console, () => {});
  const data = await store.open(JSON.stringify([ORIGIN, account.authType, account.userId]));
  const run = {
    projectKey: 'file:///notes',
    title: 'Phase 2: Sync',
    paths: [writeProject()],
    model: 'Small',
    writtenAtMs: Date.now(),
  };
  const credential = { kind: 'key', key: 'throwaway' };
  const connection = {
    apiUrl: 'https://models.example/v1',
    credential,
    model: 'small',
    maxInputTokens: 8000,
  };
  const choice = { vendor: 'example', id: 'large' };
  await recordRun(data, run);
  await data.collection(CONNECTIONS).set(CURRENT, connection);
  await (await store.open(undefined)).collection(MODEL_CHOICES).set(CURRENT, choice);
  saveJson('editor.json', editor);
  return { account, run, connection, choice };
}

async function saveBackup() {
  const path = join(temporaryFolder(), 'backup.sqlite');
  await operate('backup', path);
  {
    // This label names the temporary folder. The checksum does not cover it.
    using backup = new DatabaseSync(path);
    backup.exec('PRAGMA secure_delete = ON');
    backup.prepare('UPDATE specflow_backup SET source = replace(source, ?, ?)').run(dataDir, '.specflow');
  }
  save('backup.sqlite.gz', gzipSync(readFileSync(path)));
}

function saveDataFolder(settings) {
  const secrets = { JWT_SECRET: settings.JWT_SECRET, LEASE_SIGNING_KEYS: settings.LEASE_SIGNING_KEYS };
  const deployment = {
    version: 1,
    name: 'specflow',
    databaseId: crypto.randomUUID(),
    url: ORIGIN,
    settingNames: [],
    secrets,
  };
  saveDeployment(dataDir, deployment);
  // Without the stand-ins' ports, which may be another program's when the tests run.
  const paths = globSync(['*.json', 'sandbox/*.json'], { cwd: dataDir }).filter(
    (path) => !path.endsWith('ports.json'),
  );
  const texts = paths
    .sort()
    .map((path) => [path.replaceAll('\\', '/'), readFileSync(join(dataDir, path), 'utf8')]);
  saveJson('data-folder.json', Object.fromEntries(texts));
  using db = new DatabaseSync(join(dataDir, databasePathIn(dataDir)));
  save('database.sql', dump(db));
}

async function saveCode(name, entry, options) {
  const ignore = ['lint', 'format', 'assist'].map(
    (part) => `// biome-ignore-all ${part}: built from the release`,
  );
  await esbuild.build({
    entryPoints: [entry],
    absWorkingDir: rootDir,
    outfile: join(outDir, name),
    bundle: true,
    format: 'esm',
    packages: 'external',
    banner: { js: ignore.join('\n') },
    ...options,
  });
}

const server = await startServer({
  workerDir: join(dirname(await builtCli()), '../dist/worker'),
  dataDir,
  host: '127.0.0.1',
  port: 0,
  sandbox: true,
  holdsCrons: true,
  settings: { PUBLIC_URL: ORIGIN, ...(hasPlans && PLAN_SETTINGS) },
});
try {
  const site = openSite(server.url);
  await rotateKeys(server);
  const [, password] = /^Admin password: (\S+)$/m.exec(await operate('admin', 'reset-password'));
  const admin = { username: 'admin', password };
  const users = await addUsers(server, site, admin);
  const editor = await useEditor(site);
  if (hasPlans) await saveLicenseFile(site, users.yearly.login);
  const report = { errorId: 'a1b2c3d4', description: 'It broke.', details: { message: 'A test error' } };
  await site.call('/api/error-reports', { body: report });
  await server.sandbox.stripe.controls.settle();
  const contract = contractViews(server.sandbox);
  saveJson('facts.json', {
    writtenAtMs: Date.now(),
    databasePath: databasePathIn(dataDir),
    settings: server.settings,
    admin,
    users,
    editor,
    contract,
  });
} finally {
  await server.close();
}
await saveBackup();
saveDataFolder(server.settings);
saveJson('migrations.json', migrationHashes());
saveJson('surface.json', await readSurface(server.settings));

await saveCode('schemas.js', 'src/client/replies.ts');
await saveCode('client.min.js', 'src/kit/client.ts', { minify: true });
