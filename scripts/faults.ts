// `npm run test:faults [-- PART… --seed N --runs N]`: the generated tests, at length.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { stopRequested } from '../cli/stop-request.ts';
import { UsageError } from '../host/errors.ts';
import { rootDir } from './paths.ts';
import { run } from './processes.ts';
import { runScript } from './progress.ts';

const PARTS = [
  { name: 'billing', file: 'test/unit/faults/billing.test.ts', runs: 10_000, usesAllCores: true },
  { name: 'billing-d1', file: 'test/worker/faults/billing.test.ts', runs: 500 },
  { name: 'people', file: 'test/unit/faults/people.test.ts', runs: 100_000, usesAllCores: true },
  { name: 'wallet', file: 'test/server/faults/wallet.test.ts', runs: 2000 },
  { name: 'client', file: 'test/unit/faults/client.test.ts', runs: 5000 },
  { name: 'kill', file: 'test/server/faults/kill.test.ts', runs: 20 },
  { name: 'routes', file: 'test/worker/faults/routes.test.ts', runs: 20 },
  { name: 'editor', file: 'test/unit/faults/bad-input.test.ts', runs: 5000 },
];

/** Fewer runs than this are not worth a process of their own. */
const LEAST_SHARE = 500;

function runSeeds(file: string, seed: string, runs: string): Promise<boolean> {
  const env = { ...process.env, DO_NOT_TRACK: '1', FAULTS_SEED: seed, FAULTS_RUNS: runs };
  const args = [join(rootDir, 'node_modules/vitest/vitest.mjs'), 'run', '--reporter=default', file];
  return run(process.execPath, args, { cwd: rootDir, stdio: 'inherit', env }).then(
    () => true,
    () => false,
  );
}

/** Gives each core a stretch of the seeds. What is no number goes to the test, which says so. */
async function runOnAllCores(file: string, seed: string, runs: string): Promise<boolean> {
  const shares = Math.min(availableParallelism(), Math.floor(Number(runs) / LEAST_SHARE));
  if (!/^\d+ \d+$/.test(`${seed} ${runs}`) || shares < 2) return runSeeds(file, seed, runs);
  const startOf = (share: number): number => Number(seed) + Math.floor((Number(runs) * share) / shares);
  const passes = Array.from({ length: shares }, (_, share) =>
    runSeeds(file, `${startOf(share)}`, `${startOf(share + 1) - startOf(share)}`),
  );
  return (await Promise.all(passes)).every(Boolean);
}

stopRequested().then(() => process.exit(130));

await runScript(async () => {
  const { values, positionals } = parseArgs({
    options: { seed: { type: 'string', default: '1' }, runs: { type: 'string' } },
    allowPositionals: true,
  });
  const names = PARTS.map(({ name }) => name);
  const unknown = positionals.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new UsageError(`There is no part "${unknown}". There are: ${names.join(', ')}.`);

  const outcomes: string[] = [];
  for (const { name, file, runs, usesAllCores } of PARTS) {
    if (positionals.length > 0 && !positionals.includes(name)) continue;
    const count = values.runs ?? `${runs}`;
    console.log(`\n=== ${name}: ${count} runs from seed ${values.seed}`);
    const startedAtMs = Date.now();
    const hasPassed = await (usesAllCores ? runOnAllCores : runSeeds)(file, values.seed, count);
    outcomes.push(
      `${hasPassed ? 'ok    ' : 'FAILED'} ${name} (${Math.round((Date.now() - startedAtMs) / 1000)} s)`,
    );
    if (!hasPassed) process.exitCode = 1;
  }
  console.log(`\n${outcomes.join('\n')}`);
});
