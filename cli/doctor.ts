import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CommandError } from '../host/errors.ts';
import { type Finding, FindingsSchema, operatorPaths } from '../worker/operator/protocol.ts';
import { findAdmin } from './admin/credentials.ts';
import { PLACE_HELP, REMOTE_OPTION, readCommandLine } from './options.ts';
import { migrationsDir } from './paths.ts';
import { findHealthProblem } from './server/health.ts';
import { pendingMigrations } from './server/migrations.ts';
import { appliedMigrations } from './target/database.ts';
import { openTarget } from './target/index.ts';
import type { Target } from './target/target.ts';
import { workerCalls } from './target/worker-calls.ts';
import { counted, printable } from './terminal.ts';
import { findUnknownSettings } from './unknown-settings.ts';

export const help = `Usage: specflow doctor [--data DIR] [--remote]

Checks the settings, migrations, keys, Stripe, each sign-in provider, mail and the NEAR contract, and says how
to mend each failure. It also reports what those services refused in the last week.
The exit code is 1 if anything fails.

${PLACE_HELP}`;

const MARKS = { ok: 'ok', off: 'off', warning: 'WARN', failure: 'FAIL' };

async function checkSettings({ url, settingsPath, applyCommand }: Target): Promise<Finding> {
  const name = 'Settings';
  const problem = await findHealthProblem(url);
  if (!problem) return { name, result: 'ok', detail: 'The Worker accepts them, and answers.' };
  return {
    name,
    result: 'failure',
    detail: problem,
    mend: `Check ${settingsPath}, then run ${applyCommand}.`,
  };
}

async function checkMigrations(target: Target): Promise<Finding> {
  const name = 'Migrations';
  const applied = await appliedMigrations(target);
  const pending = pendingMigrations(applied, migrationsDir);
  if (pending.length === 0) return { name, result: 'ok', detail: `All ${applied.length} are applied.` };
  const detail = `Not applied: ${pending.join(', ')}.`;
  return { name, result: 'failure', detail, mend: `Run ${target.applyCommand}.` };
}

async function checkAdmin(target: Target): Promise<Finding> {
  const name = 'Admin';
  const admin = await findAdmin(target);
  if (admin) return { name, result: 'ok', detail: `The username is ${admin.username}.` };
  const mend = `Run ${target.applyCommand}, which makes one and shows its password.`;
  return { name, result: 'warning', detail: 'There is none, so nobody can open the dashboard.', mend };
}

function print({ name, result, detail, mend }: Finding): void {
  console.log(`${MARKS[result].padEnd(6)}${name.padEnd(16)}${printable(detail)}`);
  if (mend) console.log(`${''.padEnd(22)}${printable(mend)}`);
}

export async function run(args: string[]): Promise<number> {
  const place = readCommandLine(args, REMOTE_OPTION);
  // A database that is behind is reported and left alone. One that does not exist yet is made.
  await using target = await openTarget(place, { migrate: !existsSync(join(place.dataDir, 'state')) });
  console.log(`Checking ${target.label}\n`);

  const unknown = findUnknownSettings(target.settingsPath, place).map(
    (each): Finding => ({ name: 'Settings', result: 'warning', ...each }),
  );
  const findings = [await checkSettings(target), ...unknown, await checkMigrations(target)];
  findings.forEach(print);
  if (findings.some(({ result }) => result === 'failure')) {
    throw new CommandError('The other checks need a Worker that runs. Mend the above, and run this again.');
  }
  const rest = [
    await checkAdmin(target),
    ...(await workerCalls(target)(operatorPaths.checks, FindingsSchema)),
  ];
  rest.forEach(print);

  const count = (wanted: Finding['result']): number =>
    [...findings, ...rest].filter(({ result }) => result === wanted).length;
  console.log(`\n${counted(count('failure'), 'failure')}, ${counted(count('warning'), 'warning')}.`);
  if (count('failure') === 0) return 0;
  console.log(`Settings are in ${target.settingsPath}, and ${target.applyCommand} applies them.`);
  if (place.remote)
    console.log(
      'It keeps a secret that is set: replace one with "npx wrangler secret put NAME --name WORKER".',
    );
  return 1;
}
