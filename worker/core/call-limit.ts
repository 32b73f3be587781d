import { MINUTE_MS } from '../../src/protocol/time.ts';
import { HttpError } from './http-error.ts';

/** As in wrangler.jsonc. */
const CALLS_A_MINUTE = 100;
/** A user who reaches several isolates gets up to two batches more from each: the last reported, and the next. */
const BATCH = 10;

export interface CallOptions {
  /** The call costs about as much as counting it, so it may be reported together with later ones. */
  isCheap?: boolean;
}

export interface CallLimit {
  /** Counts a call, and says whether it is within the limit. */
  allows(key: string, options?: CallOptions): Promise<boolean>;
  /** The same, but throws a 429. `what` completes "The limit is 100 …". */
  enforce(key: string, what: string, options?: CallOptions): Promise<void>;
}

interface Tally {
  calls: number;
  unreported: number;
  /** Reports that the binding has not yet said yes to. */
  unconfirmed: number;
}

/** The binding decides. Cheap calls reach it in batches, while their key is known to be far from the limit. */
export function createCallLimit(binding: RateLimit, now: () => number): CallLimit {
  const tallies = new Map<string, Tally>();
  let talliedMinute = 0;

  function tallyOf(key: string): Tally {
    const minute = Math.floor(now() / MINUTE_MS);
    if (minute !== talliedMinute) tallies.clear();
    talliedMinute = minute;
    const tally = tallies.get(key) ?? { calls: 0, unreported: 0, unconfirmed: 0 };
    tallies.set(key, tally);
    return tally;
  }

  async function allows(key: string, { isCheap }: CallOptions = {}): Promise<boolean> {
    const tally = tallyOf(key);
    tally.calls += 1;
    tally.unreported += 1;
    const isFarFromLimit = tally.unconfirmed === 0 && tally.calls <= CALLS_A_MINUTE - BATCH;
    if (isCheap && isFarFromLimit && tally.unreported < BATCH) return true;

    const delta = tally.unreported;
    tally.unreported = 0;
    tally.unconfirmed += 1;
    const { success } = await binding.limit({ key, delta });
    if (success) tally.unconfirmed -= 1;
    return success;
  }

  return {
    allows,
    async enforce(key, what, options) {
      if (await allows(key, options)) return;
      const message = `The limit is ${CALLS_A_MINUTE} ${what} a minute. Try again in a minute.`;
      throw new HttpError(429, 'rate_limited', message, { retryAfterSeconds: 60 });
    },
  };
}
