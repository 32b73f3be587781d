import { randomUUID } from 'node:crypto';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { wrappedWorker } from '../support/builds.ts';
import { startTestServer, type TestServer } from '../support/server.ts';

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer({}, await wrappedWorker('test/server/held-reads.worker.ts'));
});
afterAll(() => server?.stop());

async function register() {
  const response = await server.fetch('/auth/email/register', {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ email: `${randomUUID()}@example.com`, password: 'correct horse battery' }),
  });
  return response.json();
}

/** A third are signed out, a third are Free, and each of the rest has a license with a date of its own. */
async function newUser(index) {
  const { userId, token } = await register();
  if (index % 3 === 0) {
    await server.sql('DELETE FROM sessions WHERE user_id = ?', userId);
    return { token, answer: { httpStatus: 401 } };
  }
  if (index % 3 === 1) return { token, answer: { httpStatus: 200, expiresAt: null } };
  const expiresAt = Date.now() + index * 86_400_000;
  const sql = 'INSERT INTO license_grants (user_id, expires_at_ms, created_at_ms) VALUES (?, ?, 0)';
  await server.sql(sql, userId, expiresAt);
  return { token, answer: { httpStatus: 200, expiresAt, leaseFor: userId } };
}

async function check(token) {
  const response = await server.fetch('/api/license', {
    headers: { Authorization: `Bearer ${token}` },
  });
  const { expiresAt, lease } = await response.json();
  return { httpStatus: response.status, expiresAt, leaseFor: lease ? decodeJwt(lease).sub : undefined };
}

// Only real connections put each request in a context of its own, which workerd ends when its client leaves.
test('checks that arrive at once each get their own answer', async () => {
  const users = await Promise.all(Array.from({ length: 9 }, (_, index) => newUser(index)));
  const crowd = [...users, ...users, ...users, ...users];
  for (let wave = 0; wave < 10; wave++) {
    const answers = await Promise.all(crowd.map(({ token }) => check(token)));
    expect(answers).toEqual(crowd.map(({ answer }) => answer));
  }
  expect(await server.sql('SELECT message FROM errors')).toEqual([]);
});

test('clients that hang up hold up nobody who waits behind them', async () => {
  const [leaver, ...others] = await Promise.all([1, 2, 3, 4].map(newUser));
  const database = async (action) => (await server.fetch(`/test/${action}`)).json();
  const arrived = (count) =>
    expect.poll(async () => (await database('look')).prepared, { timeout: 20_000 }).toBe(count);
  await database('hold');

  // One read is in flight, and the other is the first to wait.
  const options = { agent: false, headers: { Authorization: `Bearer ${leaver.token}` } };
  const leaving = [1, 2].map(() => get(`${server.url}/api/license`, options).on('error', () => {}));
  await arrived(2);
  const answers = Promise.all(others.map(({ token }) => check(token)));
  await arrived(5);
  for (const { socket } of leaving) socket.resetAndDestroy();
  await sleep(300);
  await database('release');

  expect(await answers).toEqual(others.map(({ answer }) => answer));
  expect((await database('look')).batchSizes).toEqual([1, 4]);
});

test('of 150 checks at once by one user, exactly 100 are answered', async () => {
  const { token } = await register();
  // The count starts again with each minute.
  const leftMs = 60_000 - (Date.now() % 60_000);
  if (leftMs < 10_000) await sleep(leftMs + 100);
  const answers = await Promise.all(Array.from({ length: 150 }, () => check(token)));
  const countOf = (status) => answers.filter(({ httpStatus }) => httpStatus === status).length;
  expect([countOf(200), countOf(429)]).toEqual([100, 50]);
});
