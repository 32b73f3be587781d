import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createReadPool } from '../../../worker/core/read-pool.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const settle = () => vi.advanceTimersByTimeAsync(0);

/** A database that answers when the test says so. A statement is a name, and `nobody` has no row. */
function slowDatabase() {
  const trips = [];
  const read = createReadPool({
    batch(names) {
      const { promise, resolve, reject } = Promise.withResolvers();
      const rows = names.map((name) => ({ results: name === 'nobody' ? [] : [{ name }] }));
      trips.push({ names, answer: () => settle(resolve(rows)), fail: () => settle(reject(new Error('D1'))) });
      return promise;
    },
  });
  return { read, trips, sent: () => trips.map(({ names }) => names.join()) };
}

test('reads go out at once while D1 keeps up', async () => {
  const { read, trips, sent } = slowDatabase();
  for (const name of ['a', 'b', 'c', 'd']) {
    const row = read(name);
    await trips.at(-1).answer();
    expect(await row).toEqual({ name });
  }
  expect(sent()).toEqual(['a', 'b', 'c', 'd']);
});

test('reads that wait share the next round trip, and each gets its own row or none', async () => {
  const { read, trips, sent } = slowDatabase();
  const rows = Promise.all(['a', 'b', 'nobody', 'c'].map((name) => read(name)));
  await trips[0].answer();
  expect(sent()).toEqual(['a', 'b,nobody,c']);
  await trips[1].answer();
  expect(await rows).toEqual([{ name: 'a' }, { name: 'b' }, undefined, { name: 'c' }]);
  expect(vi.getTimerCount()).toBe(0);
});

test('a read never takes the answer of one that was sent before it arrived', async () => {
  const { read, trips, sent } = slowDatabase();
  for (const name of ['a', 'a']) read(name);
  await trips[0].answer();
  expect(sent()).toEqual(['a', 'a']);
});

test('25 reads that wait go out at once, so that no queue builds up', async () => {
  const { read, trips } = slowDatabase();
  for (let index = 0; index < 60; index++) read(`user${index}`);
  await settle();
  expect(trips.map(({ names }) => names.length)).toEqual([1, 25, 25]);
  await trips[0].answer();
  expect(trips[3].names).toHaveLength(9);
});

test('a D1 that takes two seconds is asked nothing twice', async () => {
  const { read, trips, sent } = slowDatabase();
  for (const name of ['a', 'b', 'c']) read(name);
  for (const trip of trips) {
    await vi.advanceTimersByTimeAsync(2000);
    await trip.answer();
  }
  await vi.runAllTimersAsync();
  expect(sent()).toEqual(['a', 'b,c']);
});

test('when a shared round trip fails, those who only joined it read for themselves', async () => {
  const { read, trips, sent } = slowDatabase();
  const outcomes = Promise.allSettled(['a', 'b', 'c', 'd'].map((name) => read(name)));
  await trips[0].answer();
  await trips[1].fail();
  expect(sent()).toEqual(['a', 'b,c,d', 'c', 'd']);
  for (const trip of trips) await trip.answer();
  expect((await outcomes).map(({ value }) => value?.name)).toEqual(['a', undefined, 'c', 'd']);
});

test('a read that never ends holds others up for 5 seconds, and only once', async () => {
  const { read, trips, sent } = slowDatabase();
  const [, row] = ['lost', 'a'].map((name) => read(name));
  await vi.advanceTimersByTimeAsync(5000);
  await trips[1].answer();
  expect(await row).toEqual({ name: 'a' });
  read('b');
  expect(sent()).toEqual(['lost', 'a', 'b']);
});

test('a read that joined a round trip which never ends is sent again', async () => {
  const { read, trips, sent } = slowDatabase();
  const [, , row] = ['a', 'lost', 'b'].map((name) => read(name));
  await trips[0].answer();
  await vi.advanceTimersByTimeAsync(5000);
  expect(sent()).toEqual(['a', 'lost,b', 'b']);
  await trips[2].answer();
  expect(await row).toEqual({ name: 'b' });
});
