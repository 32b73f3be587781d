import * as v from 'valibot';
import { type Environment, REQUEST_TIMEOUT_MS, sleep } from './environment.ts';
import { parseJson } from './json.ts';
import { FORMAT_VERSION, type SessionRecord } from './record.ts';
import type { Log, SharedState } from './types.ts';

const SESSIONS_KEPT = 20;

const RotationSchema = v.object({
  sessionId: v.string(),
  /** The newest generation that a window has stored. */
  stored: v.number(),
  /** The newest that a window has asked for. The server may have it though the reply was lost. */
  requested: v.number(),
});
type Rotation = v.InferOutput<typeof RotationSchema>;

/** A window has sent a token that was sent before, so that another may hold its successor. */
const CatchUpSchema = v.object({ sessionId: v.string(), generation: v.number(), atMs: v.number() });

/**
 * What windows tell each other beside the secret, whose copy can be stale and whose writes can race: which
 * sessions have ended, and how far each refresh token has rotated. It holds no credential.
 */
export interface Ledger {
  hasEnded(sessionId: string): Promise<boolean>;
  end(sessionIds: string[]): Promise<void>;
  /** Those not ended, the latest to change last. */
  liveSessionIds(): Promise<string[]>;
  /** Whether writing this record would undo another window's refresh. */
  isBehind(record: SessionRecord): Promise<boolean>;
  /**
   * Announces a refresh, and waits while an older token may be on its way. False if this one may be two
   * generations old when it arrives, which would revoke the session.
   */
  claimRefresh(record: SessionRecord): Promise<boolean>;
  noteStored(record: SessionRecord): Promise<void>;
}

interface SharedList<Item> {
  read(): Promise<Item[]>;
  write(items: Item[]): Promise<void>;
}

/** A store that fails reads as empty: it is a safeguard, and must not lock anyone out. */
function sharedList<Item>(
  shared: SharedState,
  key: string,
  item: v.GenericSchema<Item>,
  log: Log,
): SharedList<Item> {
  const schema = v.object({ version: v.literal(FORMAT_VERSION), items: v.array(item) });
  return {
    async read() {
      try {
        return parseJson(schema, await shared.get(key))?.items ?? [];
      } catch {
        return [];
      }
    },
    async write(items) {
      try {
        await shared.set(
          key,
          JSON.stringify({ version: FORMAT_VERSION, items: items.slice(-SESSIONS_KEPT) }),
        );
      } catch {
        log.warn('Could not write the state that windows share.');
      }
    },
  };
}

export function createLedger(
  shared: SharedState,
  origin: string,
  { now, setTimer, log }: Environment,
): Ledger {
  const name = origin.replace(/[^a-z0-9.-]+/g, '_');
  // A key each, so that a refresh in one window cannot overwrite a sign-out in another.
  const ended = sharedList(shared, `ended-${name}`, v.string(), log);
  const rotations = sharedList(shared, `rotations-${name}`, RotationSchema, log);
  const catchUps = sharedList(shared, `catch-up-${name}`, CatchUpSchema, log);
  const endedHere = new Set<string>();

  async function rotationOf({ sessionId }: SessionRecord): Promise<Rotation | undefined> {
    return (await rotations.read()).find((rotation) => rotation.sessionId === sessionId);
  }

  async function raise(sessionId: string, stored: number, requested: number): Promise<void> {
    const all = await rotations.read();
    const known = all.find((rotation) => rotation.sessionId === sessionId);
    if (known && known.stored >= stored && known.requested >= requested) return;
    await rotations.write([
      ...all.filter((rotation) => rotation !== known),
      {
        sessionId,
        stored: Math.max(stored, known?.stored ?? 0),
        requested: Math.max(requested, known?.requested ?? 0),
      },
    ]);
  }

  async function letOlderTokenArrive({ sessionId, generation }: SessionRecord): Promise<void> {
    const [latest] = await catchUps.read();
    if (latest?.sessionId !== sessionId || latest.generation >= generation) return;
    const leftMs = REQUEST_TIMEOUT_MS - Math.abs(now() - latest.atMs);
    if (leftMs > 0) await sleep(setTimer, leftMs);
  }

  // There is no lock. Each side writes its key before it reads the other's, so of two windows that start
  // together, the one with the newer token waits, or the one with the older token gives up.
  async function claimRefresh(record: SessionRecord): Promise<boolean> {
    const { sessionId, generation } = record;
    const requested = async (): Promise<number> => (await rotationOf(record))?.requested ?? 0;
    const next = generation + 1;
    const requestedBefore = await requested();
    if (requestedBefore > next) return false;
    await raise(sessionId, 0, next);
    await letOlderTokenArrive(record);
    if (requestedBefore === next) await catchUps.write([{ sessionId, generation, atMs: now() }]);
    return (await requested()) <= next;
  }

  return {
    hasEnded: async (sessionId) => (await ended.read()).includes(sessionId) || endedHere.has(sessionId),
    async end(sessionIds) {
      if (sessionIds.length === 0) return;
      for (const sessionId of sessionIds) endedHere.add(sessionId);
      await ended.write([...new Set([...(await ended.read()), ...sessionIds])]);
    },
    async liveSessionIds() {
      const gone = new Set([...(await ended.read()), ...endedHere]);
      return (await rotations.read()).map(({ sessionId }) => sessionId).filter((id) => !gone.has(id));
    },
    isBehind: async (record) => record.generation < ((await rotationOf(record))?.stored ?? 0),
    claimRefresh,
    noteStored: ({ sessionId, generation }) => raise(sessionId, generation, generation),
  };
}
