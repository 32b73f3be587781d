import { MINUTE_MS } from '../protocol/time.ts';
import type { AuthServer } from './auth-server.ts';
import type { Environment } from './environment.ts';
import { ClientError, isRefusal, signedOut, unexpectedReply } from './errors.ts';
import type { Ledger } from './ledger.ts';
import type { SessionRecord } from './record.ts';
import type { SessionStore } from './session-store.ts';

const EXPIRY_MARGIN_MS = 5 * MINUTE_MS;

/** Gives a usable access token of that very session, other than the one that the server has just `rejected`. */
export type TokenSource = (sessionId: string, rejected?: string) => Promise<string>;

export function createTokenSource(
  store: SessionStore,
  ledger: Ledger,
  server: AuthServer,
  { now, log }: Environment,
): TokenSource {
  const refreshes = new Map<string, Promise<void>>();

  function current(sessionId: string): SessionRecord {
    if (store.record?.sessionId !== sessionId) throw signedOut();
    return store.record;
  }

  async function refresh(record: SessionRecord): Promise<void> {
    const { sessionId, session } = record;
    if (!(await ledger.claimRefresh(record))) {
      throw new ClientError(
        'stale_window',
        'Another window has renewed your sign-in. Reload this window; if that does not help, connect again.',
      );
    }
    // The claim can take a while, in which the user may have disconnected.
    current(sessionId);
    try {
      const grant = await server.refresh(session.refreshToken);
      if (grant.sessionId !== sessionId) throw unexpectedReply();
      // Whether this rotated the token or caught up with another window, the result is the next generation.
      const generation = record.generation + 1;
      await store.update(sessionId, (latest) =>
        latest.generation > generation ? undefined : { ...latest, generation, session: grant.session },
      );
      log.info('Renewed the session.');
    } catch (error) {
      if (!isRefusal(error, 'invalid_grant')) throw error;
      const reason = { code: 'session_ended', message: 'Your session has ended. Connect again.' } as const;
      log.info('The server has ended the session.');
      await store.end(sessionId, reason);
      throw new ClientError(reason.code, reason.message);
    }
  }

  return async (sessionId, rejected) => {
    function isUsable({ session }: SessionRecord): boolean {
      return session.token !== rejected && session.expiresAt - now() > EXPIRY_MARGIN_MS;
    }
    if (!isUsable(current(sessionId))) await store.sync();
    const record = current(sessionId);
    if (isUsable(record)) return record.session.token;

    const running = refreshes.get(sessionId) ?? refresh(record).finally(() => refreshes.delete(sessionId));
    refreshes.set(sessionId, running);
    await running;
    return current(sessionId).session.token;
  };
}
