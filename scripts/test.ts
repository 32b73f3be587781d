// `npm test`: every check. A stage that fails stops no other, and none is left out quietly.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import * as v from 'valibot';
import { stopRequested } from '../cli/stop-request.ts';
import { UsageError } from '../host/errors.ts';
import { ensureBrowser } from './browser.ts';
import { ensureCodeServer } from './editor/install-code-server.ts';
import { rootDir } from './paths.ts';
import { run } from './processes.ts';
import { runScript } from './progress.ts';
import { chooseStages, type Stage } from './test-stages.ts';

const ReportSchema = v.object({
  numPassedTests: v.number(),
  numFailedTests: v.number(),
  numPendingTests: v.number(),
  numTodoTests: v.number(),
});

interface Tally {
  passed: number;
  failed: number;
  skipped: number;
}

const env: NodeJS.ProcessEnv = { ...process.env, DO_NOT_TRACK: '1', WRANGLER_SEND_METRICS: 'false' };
// With CI set, vitest prints lines and redraws nothing, so that two lanes can share a terminal.
env.CI ??= 'true';

async function vitest(tally: Tally, project: string, flags: string[] = []): Promise<void> {
  const reportPath = join(rootDir, 'test-results', `${project}.json`);
  mkdirSync(join(rootDir, 'test-results'), { recursive: true });
  rmSync(reportPath, { force: true });
  const args = [
    ...[join(rootDir, 'node_modules/vitest/vitest.mjs'), 'run', '--allowOnly=false', ...flags],
    `--project=${project}`,
    ...['--reporter=default', '--reporter=json', `--outputFile.json=${reportPath}`],
  ];
  try {
    await run(process.execPath, args, { cwd: rootDir, stdio: 'inherit', env });
  } finally {
    if (existsSync(reportPath)) {
      const report = v.parse(ReportSchema, JSON.parse(readFileSync(reportPath, 'utf8')));
      tally.passed += report.numPassedTests;
      tally.failed += report.numFailedTests;
      tally.skipped += report.numPendingTests + report.numTodoTests;
    }
  }
}

function npmRun(script: string): Promise<void> {
  return run('npm', ['run', '--silent', script], { cwd: rootDir, stdio: 'inherit' });
}

const RUNNERS: Record<Stage, (tally: Tally, files: string[]) => Promise<void>> = {
  Lint: () => npmRun('lint'),
  Types: () => npmRun('typecheck'),
  'Journeys in VS Code': async (tally, files) => {
    await ensureCodeServer();
    await vitest(tally, 'journeys', files);
  },
  'Server tests': (tally) =>
    vitest(tally, 'server', [`--maxWorkers=${Math.max(2, availableParallelism() - 1)}`]),
  'Worker tests': (tally) => vitest(tally, 'worker'),
  'Unit tests': (tally) => vitest(tally, 'unit'),
};

/** Takes the next stage that is waiting, until none is left. */
async function runLane(waiting: Stage[], files: string[]): Promise<(Tally & { line: string })[]> {
  const results = [];
  for (let name = waiting.shift(); name; name = waiting.shift()) {
    console.log(`\n=== ${name}`);
    const startedAtMs = Date.now();
    const tally: Tally = { passed: 0, failed: 0, skipped: 0 };
    try {
      await RUNNERS[name](tally, files);
    } catch (error) {
      console.error(error instanceof Error ? error.message : error);
      // A stage can fail with no test failing: a lint error, a broken hook.
      tally.failed ||= 1;
    }
    const seconds = Math.round((Date.now() - startedAtMs) / 1000);
    results.push({ ...tally, line: `${tally.failed ? 'FAILED' : 'ok    '} ${name} (${seconds} s)` });
  }
  return results;
}

stopRequested().then(() => process.exit(130));

await runScript(async () => {
  const { values, positionals } = parseArgs({
    options: { fast: { type: 'boolean' }, journeys: { type: 'boolean' } },
    allowPositionals: true,
  });
  if (positionals.length > 0 && !values.journeys) {
    throw new UsageError(`To run some files alone: npx vitest run ${positionals.join(' ')}`);
  }
  const { stages, note } = chooseStages(values, process.platform);
  if (!values.fast) await ensureBrowser();
  // The stages share their builds.
  const runDir = mkdtempSync(join(tmpdir(), 'specflow-test-'));
  env.SPECFLOW_TEST_DIR = runDir;
  process.once('exit', () => rmSync(runDir, { recursive: true, force: true, maxRetries: 3 }));
  const results = (await Promise.all([runLane(stages, positionals), runLane(stages, positionals)])).flat();
  const total = (kind: keyof Tally): number => results.reduce((sum, result) => sum + result[kind], 0);
  console.log(`\n${results.map(({ line }) => line).join('\n')}`);
  if (note) console.log(note);
  console.log(`${total('passed')} passed, ${total('failed')} failed, ${total('skipped')} skipped`);
  if (total('failed') > 0) process.exitCode = 1;
});
