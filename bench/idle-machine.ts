import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from './figures.ts';

const LOOK_MS = 1000;
const MOST_LOOKS = 15;
const MOST_BUSY_CORES = 0.3;

function busyMs(): number {
  return sum(cpus().map(({ times }) => times.user + times.nice + times.sys));
}

/** Lets the work of one round end before the next is timed. On a machine that stays busy, it gives up. */
export async function untilIdle(): Promise<void> {
  for (let look = 0; look < MOST_LOOKS; look++) {
    const before = busyMs();
    await sleep(LOOK_MS);
    if (busyMs() - before < MOST_BUSY_CORES * LOOK_MS) return;
  }
}
