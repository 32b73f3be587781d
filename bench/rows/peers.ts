import { createHmac } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootDir } from '../../scripts/paths.ts';
import { run } from '../../scripts/processes.ts';
import { step } from '../../scripts/progress.ts';
import { routes } from '../../src/protocol/routes.ts';
import { DAY_MS } from '../../src/protocol/time.ts';
import { bundleWorker } from '../../test/support/builds.ts';
import { findPayers, licenseCall, type Payer } from '../callers.ts';
import { type Figure, judged, type RunOptions } from '../figures.ts';
import { type Call, type Contender, race, rateFigure, ratio } from '../load.ts';
import { type Runtime, settings, specflowScript, startRuntime } from '../runtime.ts';

const benchDir = join(rootDir, 'bench');

async function installBetterAuth(): Promise<void> {
  const read = (path: string): string => readFileSync(join(benchDir, path), 'utf8');
  const wanted = JSON.parse(read('package.json')).dependencies['better-auth'];
  const manifest = 'node_modules/better-auth/package.json';
  if (existsSync(join(benchDir, manifest)) && JSON.parse(read(manifest)).version === wanted) return;
  const flags = ['--prefix', benchDir, '--ignore-scripts', '--no-audit', '--no-fund'];
  await step('Installing Better Auth into bench/', () => run('npm', ['ci', ...flags], { cwd: benchDir }));
}

/** It makes its own tables, and gets the same users, each with a session too new to be renewed. */
async function fillBetterAuth({ db, urlOf }: Runtime): Promise<void> {
  const response = await fetch(await urlOf('better-auth'), { method: 'POST' });
  if (!response.ok) throw new Error(`Better Auth could not make its tables: ${await response.text()}`);
  const [now, end] = [0, 7 * DAY_MS].map((laterMs) => new Date(Date.now() + laterMs).toISOString());
  await db.batch([
    db
      .prepare(
        `INSERT INTO user (id, name, email, emailVerified, createdAt, updatedAt)
         SELECT id, display_name, email, 1, ?1, ?1 FROM users`,
      )
      .bind(now),
    db
      .prepare(
        `INSERT INTO session (id, token, userId, createdAt, updatedAt, expiresAt)
         SELECT id, id, user_id, ?1, ?1, ?2 FROM sessions`,
      )
      .bind(now, end),
  ]);
}

function sessionCall({ userId, sessionId }: Payer): Call {
  const signature = createHmac('sha256', settings.JWT_SECRET).update(sessionId).digest('base64');
  return {
    path: '/api/auth/get-session',
    headers: { Cookie: `better-auth.session_token=${encodeURIComponent(`${sessionId}.${signature}`)}` },
    isRight: (body) => JSON.parse(body)?.user.id === userId,
  };
}

function bareCall({ userId, expiresAt, headers }: Payer): Call {
  const expected = JSON.stringify({ userId, status: 'active', expiresAt });
  return { path: routes.license, headers, isRight: (body) => body === expected };
}

/** 201 calls cannot fit into the two minutes that they may touch. */
async function checkLimitIsOn(url: URL, headers: Record<string, string> | undefined): Promise<void> {
  for (let call = 0; call <= 200; call++) {
    const response = await fetch(new URL(routes.license, url), { headers });
    await response.arrayBuffer();
    if (response.status === 429) return;
  }
  throw new Error('The rate limit was off.');
}

export async function measure({ quick }: RunOptions): Promise<Figure[]> {
  await installBetterAuth();
  await using runtime = await startRuntime(10_000, [
    await specflowScript(),
    { name: 'bare', script: await bundleWorker('bench/workers/bare.ts'), hasLimiter: false },
    { name: 'better-auth', script: await bundleWorker('bench/workers/better-auth.ts'), hasLimiter: false },
  ]);
  await fillBetterAuth(runtime);
  const payers = await findPayers(runtime.db);
  async function contender(name: string, worker: string, call: (payer: Payer) => Call): Promise<Contender> {
    return { name, url: await runtime.urlOf(worker), calls: payers.map(call), cpuMs: runtime.cpuMs };
  }

  const [specflow, bare, betterAuth] = [
    await contender('`GET /api/license`', 'specflow', licenseCall),
    await contender('The bare route', 'bare', bareCall),
    await contender("Better Auth's `get-session`", 'better-auth', sessionCall),
  ];
  const results = await race(
    [specflow, bare, betterAuth],
    quick ? { rounds: 2, requests: 100 } : { rounds: 31, requests: 500 },
  );
  // With no other request in flight, none can share a round trip to D1.
  const [alone, bareAlone] = await race([specflow, bare], {
    ...(quick ? { rounds: 2, requests: 50 } : { rounds: 21, requests: 200 }),
    connections: 1,
  });
  await checkLimitIsOn(specflow.url, payers[0]?.headers);

  const [toBare, toBetterAuth] = [ratio(results[0], results[1]), ratio(results[0], results[2])];
  return [
    judged('License check against the bare route', toBare.text, 'at least 0.85', toBare.median >= 0.85),
    judged('License check against Better Auth', toBetterAuth.text, 'at least 2', toBetterAuth.median >= 2),
    ...results.map(rateFigure),
    { what: 'The bare route against Better Auth', value: ratio(results[1], results[2]).text },
    { what: 'License check against the bare route, on one connection', value: ratio(alone, bareAlone).text },
  ];
}
