import { beforeEach, expect } from 'vitest';
import { DAY_MS } from '../../../src/protocol/time.ts';
import { startNearWorker } from './chain.ts';

export let near: Awaited<ReturnType<typeof startNearWorker>>;
export let worker: typeof near.worker;
export let wallet: Awaited<ReturnType<typeof near.newWallet>>;

/** Gives each test of the calling file a new `near`, `worker` and `wallet`. */
export function startAfreshForEachTest() {
  beforeEach(async () => {
    near = await startNearWorker();
    worker = near.worker;
    wallet = await near.newWallet();
  });
}

export const inDays = (days) => worker.clock.nowMs + days * DAY_MS;
export const json = async (response) => (await response).json();

export async function expectRefusal(request, status, text) {
  const response = await request;
  expect([response.status, (await response.json()).error_description]).toEqual([
    status,
    expect.stringContaining(text),
  ]);
}
