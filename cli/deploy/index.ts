import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CommandError, UsageError } from '../../host/errors.ts';
import { NO_PUBLISHER } from '../extension-manifest.ts';
import { makeDataFolder } from '../files.ts';
import { recordServer } from '../init/server-file.ts';
import { commandFor, DATA_HELP, REMOTE_OPTION, readCommandLine } from '../options.ts';
import { migrationsDir } from '../paths.ts';
import { type Deployment, deploymentPath, lockDeployment, readDeployment } from '../remote/record.ts';
import { type DeploySettings, deploySettingsPath, readDeploySettings } from '../remote/settings.ts';
import { openWrangler } from '../remote/wrangler.ts';
import { pendingMigrations } from '../server/migrations.ts';
import { findProductDir, PRODUCT_FILE, readProductSettings } from '../server/settings.ts';
import { warnOfUnknownSettings } from '../unknown-settings.ts';
import { buildExtension, canBuildExtension, publicKeysOf } from './extension.ts';
import { checkSettings } from './preflight.ts';
import { deployWorker, type Job } from './steps.ts';

export const help = `Usage: specflow deploy [--dry-run] [--name NAME] [--no-admin] [--data DIR]

Puts the server on your Cloudflare account ("npx wrangler login" first): the database and its migrations, the
secrets that are missing, Stripe's price, webhook and billing portal, and the first admin. Then it builds the
extension for that server, or after "specflow init" points your source at it. It never replaces a secret, and
is safe to run again, also after a failure.

  --dry-run   Check the settings and the upload, with no network, and change nothing
  --name NAME The name of the Worker and its database (default: specflow, or after "specflow init" the CLIENT_ID)
  --no-admin  Make no admin, so that "specflow admin import --remote" can
${DATA_HELP}

Settings such as STRIPE_SECRET_KEY are read from DIR/deploy.env, one NAME=value a line.`;

const OPTIONS = {
  ...REMOTE_OPTION,
  'dry-run': { type: 'boolean', default: false },
  'no-admin': { type: 'boolean', default: false },
  name: { type: 'string' },
} as const;

const WORKER_NAME = /^[a-z\d]([a-z\d-]{0,52}[a-z\d])?$/;

function deploymentNamed(dataDir: string, name: string | undefined): Deployment {
  const recorded = readDeployment(dataDir);
  if (recorded && name && name !== recorded.name) {
    throw new CommandError(
      `${dataDir} belongs to the Worker "${recorded.name}". Give "${name}" a --data of its own.`,
    );
  }
  const { CLIENT_ID = '' } = readProductSettings(dataDir);
  const usual = WORKER_NAME.test(CLIENT_ID) ? CLIENT_ID : 'specflow';
  return recorded ?? { version: 1, name: name ?? usual, settingNames: [], secrets: {} };
}

/** A data folder that was moved away from its extension would put the server back to SpecFlow's own ids. */
function requireSameProduct({ settingNames }: Deployment, { plain }: DeploySettings): void {
  if (!settingNames.includes('CLIENT_ID') || plain.CLIENT_ID) return;
  throw new CommandError(
    'This Worker has a CLIENT_ID, and without it every user would be signed out. ' +
      `Run this in the folder that has ${PRODUCT_FILE}, or set CLIENT_ID in deploy.env.`,
  );
}

function requirePublicUrl({ plain, credentials }: DeploySettings): void {
  const url = plain.PUBLIC_URL;
  const isOtherCloud = credentials.CLOUDFLARE_API_BASE_URL ?? process.env.CLOUDFLARE_API_BASE_URL;
  if (url === undefined || (URL.canParse(url) && (url.startsWith('https://') || isOtherCloud))) return;
  throw new CommandError(
    'PUBLIC_URL must start with https://. Leave it out to get an address on workers.dev.',
  );
}

async function rehearse({ dataDir, settings, deployment, wrangler }: Job): Promise<void> {
  await checkSettings(settings, [], deploySettingsPath(dataDir));
  const url = settings.plain.PUBLIC_URL ?? deployment.url;
  wrangler.configure({ ...deployment, url }, settings.plain);
  const size = /^Total Upload: .*/m.exec(await wrangler.run(['deploy', '--dry-run']))?.[0] ?? '';
  const secretNames = new Set(['JWT_SECRET', 'LEASE_SIGNING_KEYS', ...Object.keys(settings.secrets)]);
  const migrationCount = pendingMigrations([], migrationsDir).length;
  const steps = [
    `create the D1 database "${deployment.name}" if it is missing, and bring it up to migration ${migrationCount}`,
    settings.secrets.STRIPE_SECRET_KEY
      ? "find or make Stripe's webhook, price and billing portal"
      : 'leave Stripe alone, as STRIPE_SECRET_KEY is not set',
    `set those of these secrets that the Worker lacks: ${[...secretNames].join(', ')}`,
    `deploy the Worker "${deployment.name}" at ${url ?? 'its workers.dev address'}`,
    'make the first admin, if there is none',
    canBuildExtension(settings.plain) ? 'build the extension' : 'give your build the URL and public key',
  ];
  console.log(`The Worker accepts the settings, and wrangler accepts the Worker. ${size}`);
  console.log(`\nA deployment would:\n${steps.map((step) => `  - ${step}`).join('\n')}`);
  console.log('\nDry run: nothing was changed, and neither Cloudflare nor Stripe was asked.');
}

async function deploy(job: Job): Promise<void> {
  const { dataDir, deployment, settings } = job;
  const { url, sent } = await deployWorker(job);
  console.log(`\nCallback URL to register with Google, GitHub and X: ${url}/auth/oauth/callback`);

  const keys = await publicKeysOf(url, sent);
  console.log(`\nServer URL: ${url}\nLease public keys: ${JSON.stringify(keys)}`);
  if (canBuildExtension(settings.plain)) {
    const vsixPath = join(dataDir, `${deployment.name}.vsix`);
    await buildExtension(vsixPath, url, keys);
    console.log(`The extension for this server: ${vsixPath}`);
  } else {
    const { STRIPE_SECRET_KEY: stripeKey } = settings.secrets;
    const isTest = stripeKey ? /^[rs]k_test_/.test(stripeKey) : !settings.plain.NEAR_CONTRACT_ID;
    console.log(recordServer(findProductDir(dataDir), { url, keys, isTest }));
  }
  console.log(`\nKeep a private copy of ${deploymentPath(dataDir)}: Cloudflare gives no key back.`);
  console.log(`Next, run ${commandFor('doctor', { dataDir, remote: true })}.`);
}

export async function run(args: string[]): Promise<number> {
  const line = readCommandLine(args, OPTIONS);
  const { dataDir, name } = line;
  if (name && !WORKER_NAME.test(name)) {
    throw new UsageError(`--name takes up to 54 small letters, digits and inner dashes, not "${name}".`);
  }
  const settings = readDeploySettings(dataDir);
  warnOfUnknownSettings(deploySettingsPath(dataDir), { remote: true });
  requirePublicUrl(settings);
  if (settings.plain.EXTENSION_ID?.startsWith(`${NO_PUBLISHER}.`)) {
    console.error('Warning: package.json has no "publisher". Deploy again once it has, before you publish.');
  }
  if (!existsSync(deploySettingsPath(dataDir))) {
    console.error(`There is no ${deploySettingsPath(dataDir)}, so the Worker gets no settings of yours.`);
  }
  if (!line['dry-run']) makeDataFolder(dataDir);
  using _lock = line['dry-run'] ? undefined : lockDeployment(dataDir);
  const deployment = deploymentNamed(dataDir, name);
  requireSameProduct(deployment, settings);
  using wrangler = openWrangler(settings.credentials);
  await (line['dry-run'] ? rehearse : deploy)({
    dataDir,
    settings,
    deployment,
    wrangler,
    skipsAdmin: line['no-admin'],
  });
  return 0;
}
