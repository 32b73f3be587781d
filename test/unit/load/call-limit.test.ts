import { expect, test } from 'vitest';
import { createCallLimit } from '../../../worker/core/call-limit.ts';

const CHEAP = { isCheap: true };

/** Isolates that share a binding, which counts as Cloudflare's types say that it does. */
function location() {
  const place = { nowMs: 0, asked: 0 };
  const counts = new Map();
  const binding = {
    async limit({ key, delta = 1 }) {
      place.asked += 1;
      const bucket = `${Math.floor(place.nowMs / 60_000)} ${key}`;
      const count = counts.get(bucket) ?? 0;
      counts.set(bucket, count + delta);
      return { success: count < 100 };
    },
  };
  return Object.assign(place, { newIsolate: () => createCallLimit(binding, () => place.nowMs) });
}

async function allowedOf(calls, call) {
  let allowed = 0;
  for (let index = 0; index < calls; index++) allowed += Number(await call(index));
  return allowed;
}

test.each([
  ['cheap', () => true],
  ['costly', () => false],
  ['mixed', (index) => index % 7 > 0],
  ['costly, then cheap', (index) => index >= 95],
])('one isolate allows exactly 100 %s calls, in turn or at once', async (_, isCheap) => {
  const limit = location().newIsolate();
  expect(await allowedOf(150, (index) => limit.allows('ada', { isCheap: isCheap(index) }))).toBe(100);
  const atOnce = Array.from({ length: 150 }, (_, index) => limit.allows('mei', { isCheap: isCheap(index) }));
  expect((await Promise.all(atOnce)).filter(Boolean)).toHaveLength(100);
});

test('only every tenth cheap call asks the binding, and every other call does', async () => {
  const place = location();
  const limit = place.newIsolate();
  await allowedOf(39, () => limit.allows('ada', CHEAP));
  expect(place.asked).toBe(3);
  await allowedOf(5, () => limit.allows('ada'));
  expect(place.asked).toBe(8);
});

test('another isolate lets a spent user make 9 cheap calls, and no costly one', async () => {
  const place = location();
  const [first, second, third] = [place.newIsolate(), place.newIsolate(), place.newIsolate()];
  await allowedOf(100, () => first.allows('ada', CHEAP));
  expect(await allowedOf(80, () => second.allows('ada', CHEAP))).toBe(9);
  expect(await allowedOf(80, (index) => third.allows('ada', { isCheap: index > 0 }))).toBe(0);
});

test('a burst gets no more from another isolate, and a user just under the limit gets under 20', async () => {
  const place = location();
  await allowedOf(100, () => place.newIsolate().allows('ada'));
  await allowedOf(99, () => place.newIsolate().allows('mei'));
  const limit = place.newIsolate();
  const burst = await Promise.all(Array.from({ length: 150 }, () => limit.allows('ada', CHEAP)));
  expect(burst.filter(Boolean)).toHaveLength(9);
  expect(await allowedOf(80, () => limit.allows('mei', CHEAP))).toBe(19);
});

test('a refusal names the limit, and the next minute starts afresh', async () => {
  const place = location();
  const limit = place.newIsolate();
  await allowedOf(100, () => limit.allows('ada', CHEAP));
  await expect(limit.enforce('ada', 'API calls', CHEAP)).rejects.toMatchObject({
    status: 429,
    message: expect.stringContaining('100 API calls a minute'),
  });
  place.nowMs += 60_000;
  expect(await allowedOf(150, () => limit.allows('ada', CHEAP))).toBe(100);
});
