import { SECOND_MS } from '../../src/protocol/time.ts';

const LARGEST_BATCH = 25;
const PATIENCE_MS = 5 * SECOND_MS;

/** Gives the first row of a statement that only reads. Others may wait on it: let it outlive its client. */
export type PooledRead = <Row>(statement: D1PreparedStatement) => Promise<Row | undefined>;

/** Either another request has read the row, or this one is to read it, and its companions' with it. */
type Turn = { row: unknown } | { companions: Waiter[] };

interface Waiter {
  statement: D1PreparedStatement;
  resume(turn: Turn): void;
}

const ALONE: Turn = { companions: [] };

/**
 * D1 runs one query at a time, so reads that arrive while one is in flight wait here, and share the next
 * round trip. Each is still its own statement, sent after its request arrived, so no answer is stale or another's.
 */
export function createReadPool(db: D1Database): PooledRead {
  const inFlight = new Set<object>();
  const waiting = new Set<Waiter>();

  async function waitForTurn(statement: D1PreparedStatement): Promise<Turn> {
    // Each request makes its own promise, because workerd resumes a promise in the request that made it.
    const turn = Promise.withResolvers<Turn>();
    const waiter = { statement, resume: turn.resolve };
    waiting.add(waiter);
    if (waiting.size === LARGEST_BATCH) passTurnOn();
    // workerd can stop a request where it stands, so the reads ahead of this one may never end.
    const timeout = Promise.withResolvers<Turn>();
    const timer = setTimeout(() => {
      waiting.delete(waiter);
      inFlight.clear();
      timeout.resolve(ALONE);
    }, PATIENCE_MS);
    return Promise.race([turn.promise, timeout.promise]).finally(() => clearTimeout(timer));
  }

  function passTurnOn(): void {
    const [first, ...companions] = waiting;
    waiting.clear();
    first?.resume({ companions });
  }

  async function send(statement: D1PreparedStatement, companions: Waiter[]): Promise<unknown> {
    const statements = [statement, ...companions.map((companion) => companion.statement)];
    inFlight.add(statements);
    try {
      const [row, ...others] = (await db.batch(statements)).map(({ results }) => results[0]);
      for (const [index, { resume }] of companions.entries()) resume({ row: others[index] });
      return row;
    } catch (error) {
      // Those who only joined get a try of their own.
      for (const { resume } of companions) resume(ALONE);
      throw error;
    } finally {
      inFlight.delete(statements);
      passTurnOn();
    }
  }

  return async <Row>(statement: D1PreparedStatement) => {
    const turn = inFlight.size === 0 ? ALONE : await waitForTurn(statement);
    // As with D1's own methods, the caller vouches for the type of its statement's rows.
    return ('row' in turn ? turn.row : await send(statement, turn.companions)) as Row | undefined;
  };
}
