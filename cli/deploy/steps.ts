import { CommandError } from '../../host/errors.ts';
import type { Settings } from '../../host/runtime.ts';
import { ensureAdmin } from '../admin/credentials.ts';
import { migrationsDir } from '../paths.ts';
import { type Deployment, deploymentPath, saveDeployment } from '../remote/record.ts';
import { type DeploySettings, deploySettingsPath } from '../remote/settings.ts';
import { isOwnDomain, type Wrangler } from '../remote/wrangler.ts';
import { migrationStatements, pendingMigrations } from '../server/migrations.ts';
import { newSigningKeys, pickSettings, signingKeysIn } from '../server/settings.ts';
import { appliedMigrations } from '../target/database.ts';
import { remoteDatabase } from '../target/remote.ts';
import { claimWorkersDevUrl, ensureDatabase, listSecretNames } from './cloudflare.ts';
import { OWN_EXTENSION_ID } from './extension.ts';
import { checkSettings } from './preflight.ts';
import { setUpStripe } from './stripe.ts';

export interface Job {
  dataDir: string;
  settings: DeploySettings;
  deployment: Deployment;
  wrangler: Wrangler;
  /** An admin is not made, because the operator will import one. */
  skipsAdmin: boolean;
}

function save({ dataDir, deployment, wrangler }: Job, changes: Partial<Deployment>): void {
  saveDeployment(dataDir, Object.assign(deployment, changes));
  wrangler.configure(deployment);
}

async function inspectWorker({ wrangler, deployment, settings, dataDir }: Job): Promise<string[]> {
  const heldNames = await listSecretNames(wrangler);
  if (heldNames && !deployment.databaseId && !deployment.url && !settings.plain.PUBLIC_URL) {
    throw new CommandError(
      `This Cloudflare account has a Worker "${deployment.name}" that was not deployed from ${dataDir}. ` +
        'To deploy over it, set PUBLIC_URL to its address. To leave it alone, choose another --name.',
    );
  }
  return heldNames ?? [];
}

async function prepareDatabase(job: Job): Promise<void> {
  const { wrangler, deployment, dataDir } = job;
  save(job, { databaseId: await ensureDatabase(wrangler, deployment, deploymentPath(dataDir)) });
  const database = remoteDatabase(wrangler);
  const pending = pendingMigrations(await appliedMigrations(database), migrationsDir);
  if (pending.length === 0) return;
  console.error(`Applying ${pending.join(', ')}…`);
  // Not by `d1 migrations apply`: the endpoint that it calls has cut triggers and comments at their semicolons.
  await database.transact(migrationStatements(pending, migrationsDir));
}

async function settleUrl(job: Job): Promise<string> {
  const { PUBLIC_URL } = job.settings.plain;
  const before = job.deployment.url;
  const url = PUBLIC_URL ? new URL(PUBLIC_URL).origin : (before ?? (await claimWorkersDevUrl(job.wrangler)));
  if (before && before !== url) {
    console.error(
      `Warning: builds that were made for ${before} will stop working, and their users must sign in again.`,
    );
  }
  save(job, { url });
  return url;
}

async function prepareStripe(job: Job, url: string, heldNames: string[]): Promise<Settings> {
  const { plain, secrets } = job.settings;
  if (!secrets.STRIPE_SECRET_KEY) return {};
  console.error("Setting up Stripe's webhook, price and billing portal…");
  return setUpStripe({
    secretKey: secrets.STRIPE_SECRET_KEY,
    plain,
    deployment: { ...job.deployment, url },
    hasWebhookSecret: 'STRIPE_WEBHOOK_SECRET' in secrets || heldNames.includes('STRIPE_WEBHOOK_SECRET'),
    save: (changes) => save(job, changes),
  });
}

/** Those that the Worker lacks. New keys are on disk before they are sent. */
function missingSecrets(job: Job, heldNames: string[]): Settings {
  const isMissing = (name: string): boolean => !heldNames.includes(name);
  const made = pickSettings(newSigningKeys(), isMissing);
  const given = pickSettings(job.settings.secrets, isMissing);
  save(job, { secrets: { ...made, ...job.deployment.secrets, ...signingKeysIn(given) } });
  // A secret from before the last rotation goes only with a new Worker: on a running one, it was retired.
  const { JWT_SECRET_PREVIOUS, STRIPE_WEBHOOK_SECRET, ...keys } = job.deployment.secrets;
  const takesCards = 'STRIPE_SECRET_KEY' in job.settings.secrets;
  const kept = {
    ...keys,
    ...(JWT_SECRET_PREVIOUS && isMissing('JWT_SECRET') && { JWT_SECRET_PREVIOUS }),
    ...(STRIPE_WEBHOOK_SECRET && takesCards && { STRIPE_WEBHOOK_SECRET }),
  };
  return { ...pickSettings(kept, isMissing), ...given };
}

/** Script, settings and secrets go in one upload, so that the Worker never runs with half of them. */
async function upload(job: Job, made: Settings, secrets: Settings): Promise<void> {
  const { wrangler, deployment, settings } = job;
  // The Worker takes an empty setting for one that is not set.
  const removed = Object.fromEntries(deployment.settingNames.map((name) => [name, '']));
  // A Worker that has Stripe's key does not run without a price, so that one is only ever replaced.
  const names = Object.keys(settings.plain).filter((name) => name !== 'STRIPE_PRICE_ID');
  save(job, { settingNames: [...new Set([...deployment.settingNames, ...names])] });
  wrangler.configure(deployment, { ...removed, EXTENSION_ID: OWN_EXTENSION_ID, ...settings.plain, ...made });
  await wrangler.run([
    'deploy',
    '--secrets-file',
    wrangler.writePrivate('secrets.json', JSON.stringify(secrets)),
  ]);
  save(job, { settingNames: names });
}

/** Every step can be taken again, so that after any failure the cure is to run the command once more. */
export async function deployWorker(job: Job): Promise<{ url: string; sent: Settings }> {
  const { wrangler, deployment, settings, dataDir } = job;
  wrangler.configure(deployment);
  console.error('Checking the Cloudflare account and the settings…');
  const heldNames = await inspectWorker(job);
  await checkSettings(settings, heldNames, deploySettingsPath(dataDir));

  console.error(`Preparing the database "${deployment.name}"…`);
  await prepareDatabase(job);
  const url = await settleUrl(job);
  const stripeSettings = await prepareStripe(job, url, heldNames);

  console.error(`Deploying the Worker "${deployment.name}"…`);
  const sent = missingSecrets(job, heldNames);
  await upload(job, { ...stripeSettings, PUBLIC_URL: url }, sent);
  console.log(`\nThe server is deployed at ${url}`);
  if (isOwnDomain(url)) {
    const where = `Workers & Pages > ${deployment.name} > Settings > Domains & Routes`;
    console.log(
      `If you have not yet, add ${new URL(url).hostname} as a custom domain in Cloudflare's ${where}.`,
    );
  }
  if (Object.keys(sent).length > 0) console.log(`Secrets set: ${Object.keys(sent).join(', ')}`);
  if (heldNames.length > 0) console.log(`Secrets left as they were: ${heldNames.join(', ')}`);

  console.log(`\nDashboard: ${url}/admin`);
  const credentials = job.skipsAdmin ? undefined : await ensureAdmin(remoteDatabase(wrangler));
  if (credentials) console.log(credentials);
  return { url, sent };
}
