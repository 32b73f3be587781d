import { SECOND_MS } from '../protocol/time.ts';
import type { Grant } from './auth-server.ts';
import { createQueue, type Environment } from './environment.ts';
import type { Ledger } from './ledger.ts';
import { FORMAT_VERSION, type SessionRecord } from './record.ts';
import type { LeaseClaims } from './replies.ts';
import type { Facts } from './state.ts';
import { resumeStopwatch, type Stopwatch } from './stopwatch.ts';
import type { Problem } from './types.ts';
import type { Vault } from './vault.ts';

export interface SessionStoreParts {
  vault: Vault;
  ledger: Ledger;
  environment: Environment;
  verifyLease(record: SessionRecord): Promise<LeaseClaims | undefined>;
  onChange(): void;
  /** This window held a session that another has ended, perhaps with no token to revoke it by. */
  onEndedElsewhere(record: SessionRecord): void;
}

/** This window's view of the session. Each change reads storage first, and they run one at a time. */
export interface SessionStore {
  readonly record: SessionRecord | undefined;
  facts(): Facts;
  sync(): Promise<SessionRecord | undefined>;
  /** Does nothing if that session is gone, or if `change` returns undefined. */
  update(sessionId: string, change: (record: SessionRecord) => SessionRecord | undefined): Promise<void>;
  /** Notes how this window's latest check of that session went. */
  setProblem(sessionId: string, problem: Problem | undefined): void;
  /** Returns the session that was replaced. */
  begin(grant: Grant): Promise<SessionRecord | undefined>;
  /** For a session that the server has refused. */
  end(sessionId: string, reason: Problem): Promise<void>;
  /** Takes effect in memory at once. Returns what there is to revoke. */
  signOut(): Promise<SessionRecord[]>;
  /** Whether another window has stored something that this one cannot see. */
  isStale(): Promise<boolean>;
}

interface Held {
  record: SessionRecord;
  lease?: LeaseClaims;
  age?: Stopwatch;
}

const signedInElsewhere: Problem = {
  code: 'stale_window',
  message: 'You signed in again in another window. Reload this window to use that sign-in.',
};

export function createSessionStore(parts: SessionStoreParts): SessionStore {
  const { vault, ledger, environment, onChange } = parts;
  const enqueue = createQueue();
  let held: Held | undefined;
  /** Ended elsewhere, but still in storage. Its revocation may have failed, and the next write erases its token. */
  let leftover: SessionRecord | undefined;
  let problem: Problem | undefined;
  let isProblemUnreadable = false;
  /** While a sign-out waits its turn, the work ahead of it must not show a session. */
  let pendingSignOuts = 0;

  function visible(): Held | undefined {
    return pendingSignOuts > 0 ? undefined : held;
  }

  function drop(reason?: Problem): void {
    held = undefined;
    leftover = undefined;
    problem = reason;
  }

  async function hold(record: SessionRecord): Promise<void> {
    const before = held?.record.sessionId === record.sessionId ? held : undefined;
    const { check } = record;
    const isSameCheck =
      before !== undefined &&
      before.record.check?.checkedAtMs === check?.checkedAtMs &&
      before.record.check?.reply.lease === check?.reply.lease;
    const lease = (isSameCheck && before.lease) || (await parts.verifyLease(record));
    // By the server's clock, if this machine's was behind already.
    const checkedAtMs = Math.max(check?.checkedAtMs ?? 0, (lease?.iat ?? 0) * SECOND_MS);
    const age = isSameCheck ? before.age : check && resumeStopwatch(check.age, checkedAtMs, environment);
    if (!isSameCheck) problem = undefined;
    held = { record, lease, age };
    leftover = undefined;
  }

  async function readVault(): Promise<void> {
    const change = await vault.readChange();
    if (!change) {
      if (isProblemUnreadable && !held) problem = undefined;
      // The code that verifies may have failed to load.
      if (held && !held.lease) await hold(held.record);
    } else if (change.record) {
      const mine = held?.record;
      const isMineNewer =
        mine?.sessionId === change.record.sessionId && mine.generation > change.record.generation;
      // Storage can hold a session that has ended, when a write lost a race or a delete failed.
      if (
        mine &&
        mine.sessionId !== change.record.sessionId &&
        (await ledger.hasEnded(change.record.sessionId))
      ) {
        await save(mine);
      } else if (isMineNewer) {
        await save({ ...change.record, session: mine.session, generation: mine.generation });
      } else {
        await hold(change.record);
      }
    } else if (!change.isUnreadable) {
      drop(change.problem);
    } else if (!held) {
      problem = change.problem;
    }
    isProblemUnreadable = change?.isUnreadable ?? false;
  }

  async function read(): Promise<SessionRecord | undefined> {
    await readVault();
    const record = held?.record;
    if (record && (await ledger.hasEnded(record.sessionId))) {
      parts.onEndedElsewhere(record);
      // Storage is left alone: a write from a stale window could erase the session that followed.
      drop((await ledger.liveSessionIds()).length > 0 ? signedInElsewhere : undefined);
      leftover = record;
    }
    return held?.record;
  }

  async function save(record: SessionRecord): Promise<void> {
    await hold(record);
    if ((await ledger.isBehind(record)) || (await ledger.hasEnded(record.sessionId))) return;
    const check = record.check && held?.age ? { ...record.check, age: held.age() } : record.check;
    const stamped = { ...record, check };
    held &&= { ...held, record: stamped };
    if (await vault.write(stamped)) await ledger.noteStored(stamped);
    // Secret storage has no compare-and-swap, so another window may have signed out meanwhile.
    if ((await ledger.hasEnded(record.sessionId)) && (await ledger.liveSessionIds()).length === 0) {
      await vault.clear();
      drop();
    }
  }

  function run<T>(task: () => Promise<T>): Promise<T> {
    return enqueue(task).finally(onChange);
  }

  return {
    get record() {
      return visible()?.record;
    },

    facts() {
      if (pendingSignOuts > 0) return { ageMs: 0 };
      const ageMs = held?.age?.().elapsedMs ?? 0;
      return { session: held?.record.session, check: held?.record.check, lease: held?.lease, ageMs, problem };
    },

    sync: () => run(read).then(() => visible()?.record),

    update: (sessionId, change) =>
      run(async () => {
        const record = await read();
        const changed = record?.sessionId === sessionId ? change(record) : undefined;
        if (changed) await save(changed);
      }),

    setProblem(sessionId, latest) {
      if (held?.record.sessionId !== sessionId) return;
      problem = latest;
      onChange();
    },

    begin: (grant) =>
      run(async () => {
        const replaced = (await read()) ?? leftover;
        // Also those that only another window can see, which would go on writing over this one.
        const earlier = await ledger.liveSessionIds();
        await save({ version: FORMAT_VERSION, generation: 0, ...grant });
        await ledger.end(replaced ? [...earlier, replaced.sessionId] : earlier);
        return replaced;
      }),

    end: (sessionId, reason) =>
      run(async () => {
        if ((await read())?.sessionId !== sessionId) return;
        drop(reason);
        await ledger.end([sessionId]);
        await vault.clear();
      }),

    signOut() {
      pendingSignOuts += 1;
      onChange();
      return run(async () => {
        try {
          const mine = held?.record;
          await readVault();
          const stored = held?.record ?? leftover;
          const records = [stored, mine?.sessionId === stored?.sessionId ? undefined : mine].filter(
            (record) => record !== undefined,
          );
          await ledger.end([
            ...records.map(({ sessionId }) => sessionId),
            ...(await ledger.liveSessionIds()),
          ]);
          await vault.clear();
          return records;
        } finally {
          drop();
          pendingSignOuts -= 1;
        }
      });
    },

    async isStale() {
      const record = held?.record;
      return record ? ledger.isBehind(record) : (await ledger.liveSessionIds()).length > 0;
    },
  };
}
