import { SECOND_MS } from '../protocol/time.ts';
import { cancelled } from './errors.ts';
import type { LicenseClientOptions, SetTimer } from './types.ts';

export const REQUEST_TIMEOUT_MS = 15 * SECOND_MS;

export type Environment = Required<
  Pick<LicenseClientOptions, 'fetch' | 'now' | 'monotonicNow' | 'setTimer' | 'log'>
>;

export function withDefaults(given: Partial<Environment>): Environment {
  return {
    // Looked up at each call, as VS Code swaps in a fetch that knows the user's proxy.
    fetch: given.fetch ?? ((url, init) => fetch(url, init)),
    now: given.now ?? (() => Date.now()),
    monotonicNow: given.monotonicNow ?? (() => performance.now()),
    setTimer:
      given.setTimer ??
      ((callback, delayMs) => {
        const timer = setTimeout(callback, delayMs);
        return () => clearTimeout(timer);
      }),
    log: given.log ?? { info() {}, warn() {} },
  };
}

/** Also calls back for a signal that has already fired. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | null | undefined, callback: () => void): () => void {
  if (signal?.aborted) callback();
  signal?.addEventListener('abort', callback, { once: true });
  return () => signal?.removeEventListener('abort', callback);
}

/** Rejects with `cancelled` as soon as the signal fires. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | null | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(cancelled()));
    work.then(resolve, reject).finally(stopListening);
  });
}

export async function sleep(setTimer: SetTimer, delayMs: number, signal?: AbortSignal): Promise<void> {
  let stopTimer = (): void => {};
  const elapsed = new Promise<void>((resolve) => {
    stopTimer = setTimer(resolve, delayMs);
  });
  await unlessAborted(elapsed, signal).finally(stopTimer);
}

/** Runs tasks one after another, whether or not they fail. */
export function createQueue(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(() => {});
    return result;
  };
}
