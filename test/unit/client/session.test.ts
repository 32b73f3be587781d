import * as v from 'valibot';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { routes } from '../../../src/protocol/routes.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../src/protocol/time.ts';
import { createMachine, never, offline, SECRET_KEY, storeOver } from './support/machine.ts';
import { refuse } from './support/server.ts';

let m: ReturnType<typeof createMachine>;
beforeEach(() => {
  m = createMachine();
});

const locked = () => Promise.reject(new Error('The keyring is locked'));

describe('storage', () => {
  test('a start sends nothing, and finds Pro', async () => {
    await m.signedIn();
    m.server.requests.length = 0;
    expect((await m.open()).isPro()).toBe(true);
    await m.clock.advance(HOUR_MS);
    expect(m.server.requests).toEqual([]);
  });

  test.each(['{', 'null', '{"version":1}'])(
    'the corrupt secret %s gives a reason, and Disconnect works',
    async (text) => {
      m.keychain.set(SECRET_KEY, text);
      const client = await m.open();
      expect(client.state).toEqual({
        kind: 'signedOut',
        reason: { code: 'storage', message: expect.stringContaining('damaged') },
      });
      await client.signOut();
      expect([client.state, m.keychain.size]).toEqual([{ kind: 'signedOut' }, 0]);
    },
  );

  test('a keyring that throws gives a reason, and sign-in and Disconnect still work', async () => {
    const client = await m.open({ secrets: { get: locked, store: locked, delete: locked } });
    expect(client.state).toMatchObject({ reason: { message: expect.stringContaining('keyring is locked') } });
    await m.signIn(client);
    await m.clock.advance(2 * DAY_MS);
    expect(client.state.kind).toBe('pro');
    expect(await client.signOut()).toEqual({ revoked: true });
    expect([client.state.kind, m.server.sessions.size]).toEqual(['signedOut', 0]);
  });

  test('a keyring that is unlocked later gives the session back', async () => {
    await m.signedIn();
    const secrets = { ...storeOver(m.keychain), get: locked as ReturnType<typeof storeOver>['get'] };
    const client = await m.open({ secrets });
    secrets.get = storeOver(m.keychain).get;
    await client.reload();
    expect(client.isPro()).toBe(true);
  });

  test('Disconnect lasts though the secret cannot be deleted', async () => {
    const client = await m.signedIn({ secrets: { ...storeOver(m.keychain), delete: locked } });
    m.server.network = offline;
    await client.signOut();
    expect((await m.open()).state.kind).toBe('signedOut');
  });

  test('a record from a newer version is left as it is', async () => {
    m.keychain.set(SECRET_KEY, '{"version":2}');
    const client = await m.open();
    expect(client.state).toMatchObject({ reason: { message: expect.stringContaining('newer version') } });
    await m.signIn(client);
    await m.clock.advance(DAY_MS);
    expect([client.isPro(), m.stored()]).toEqual([true, { version: 2 }]);
  });

  test('shared state that fails locks nobody out', async () => {
    const client = await m.signedIn({ sharedState: { get: locked, set: locked } });
    await m.clock.advance(3 * DAY_MS);
    expect(client.state.kind).toBe('pro');
  });

  test('no secret reaches the log or the shared state, even when the server echoes one', async () => {
    const client = await m.signedIn();
    await m.clock.advance(2 * DAY_MS);
    const echo = m.server.secrets.join(' ');
    m.server.network = () => Response.json({ error: echo, error_description: echo }, { status: 400 });
    await client.check();
    m.server.network = () => Promise.reject(new Error(echo));
    await client.check();
    await client.signOut();
    const written = [...m.logged, ...m.files.values()].join('\n');
    expect(written).toContain('Could not check');
    expect(m.server.secrets.filter((secret) => written.includes(secret))).toEqual([]);
  });
});

describe('refresh', () => {
  test('calls in one window share one refresh', async () => {
    const client = await m.signedIn();
    m.clock.sleep(2 * DAY_MS);
    const tokens = await Promise.all(Array.from({ length: 10 }, client.getAccessToken));
    expect([new Set(tokens).size, m.server.count(routes.token)]).toEqual([1, 2]);
  });

  test('ten windows that refresh at once, day after day, all stay signed in', async () => {
    await m.signedIn();
    const windows = await Promise.all(Array.from({ length: 10 }, () => m.open()));
    for (let day = 0; day < 3; day += 1) {
      m.clock.sleep(DAY_MS);
      const states = await Promise.all(windows.map((window) => window.check()));
      expect(states.map(({ kind }) => kind)).toEqual(Array(10).fill('pro'));
    }
  });

  test('a lost refresh reply signs nobody out', async () => {
    const client = await m.signedIn();
    m.clock.sleep(DAY_MS);
    m.server.network = (_, answer) => answer() && offline();
    await client.check();
    expect((await client.check()).kind).toBe('offline');
    m.server.network = undefined;
    expect((await client.check()).kind).toBe('pro');
  });

  test('a token that the server rejects early is refreshed', async () => {
    const client = await m.signedIn();
    m.server.accessTokens.clear();
    expect((await client.check()).kind).toBe('pro');
  });

  test('our own invalid_grant ends the session, with the reason', async () => {
    const client = await m.signedIn();
    m.server.sessions.clear();
    expect(await client.check()).toMatchObject({ kind: 'signedOut', reason: { code: 'session_ended' } });
    expect([client.isPro(), m.stored()]).toEqual([false, null]);
  });

  const page = (status: number) => () => new Response('<html>invalid_grant</html>', { status });
  describe.each([
    ['a license check', 0],
    ['a refresh', DAY_MS],
  ])('session and lease are kept when %s meets', (_, sleptMs) => {
    test.each([
      ["a proxy's 200", page(200), 'unexpected_reply'],
      ["a proxy's 400", page(400), 'unexpected_reply'],
      ["a proxy's 401", page(401), 'unexpected_reply'],
      ["a proxy's 403", page(403), 'unexpected_reply'],
      ["a proxy's 407", page(407), 'unexpected_reply'],
      ['a redirect', () => Response.redirect('https://portal.example'), 'unexpected_reply'],
      ['429', () => refuse(429, 'rate_limited'), 'rate_limited'],
      ['502', page(502), 'server_unavailable'],
      ['503', () => refuse(503, 'temporarily_unavailable'), 'server_unavailable'],
      ['another refusal', () => refuse(401, 'invalid_client'), 'refused'],
      ['no network', offline, 'network'],
      ['a server that hangs', never, 'timeout'],
      ['a body that never ends', () => new Response(new ReadableStream()), 'timeout'],
    ])('%s', async (_name, network, code) => {
      const client = await m.signedIn();
      const { session } = m.stored();
      m.clock.sleep(sleptMs);
      m.server.network = network;
      const state = client.check();
      await m.clock.advance(15_000);
      expect(await state).toMatchObject({ kind: 'offline', problem: { code } });
      expect([client.isPro(), m.stored().session]).toEqual([true, session]);
      expect(m.server.requests.every(({ init }) => init.redirect === 'manual')).toBe(true);
      m.server.network = undefined;
      await m.clock.advance(5 * MINUTE_MS);
      expect(client.state.kind).toBe('pro');
    });
  });

  test('a path cannot send the token to another host', async () => {
    const client = await m.signedIn();
    await expect(client.request('.other.example/', { schema: v.unknown() })).rejects.toThrow('slash');
  });
});

describe('Disconnect', () => {
  test('is immediate, and revokes the session', async () => {
    const client = await m.signedIn();
    const result = client.signOut();
    expect([client.isPro(), client.state.kind]).toEqual([false, 'signedOut']);
    expect([await result, m.server.sessions.size, m.keychain.size]).toEqual([{ revoked: true }, 0, 0]);
    await expect(client.getAccessToken()).rejects.toMatchObject({ code: 'signed_out' });
  });

  test.each([
    ['offline', offline],
    ['behind a proxy that answers 200', () => new Response('<html>')],
  ])('%s stays so, and a later start revokes the session', async (_, network) => {
    const client = await m.signedIn();
    m.server.network = network;
    expect(await client.signOut()).toEqual({ revoked: false });
    client.dispose();
    m.server.network = undefined;
    const next = await m.open();
    await m.clock.advance(MINUTE_MS);
    expect([next.state.kind, m.server.sessions.size, m.keychain.size]).toEqual(['signedOut', 0, 0]);
  });

  test.each([
    ['Disconnect', (client) => client.signOut()],
    ['sign-in', (client) => m.signIn(client, 'bob')],
  ])('that a closing window cut short is finished by the next %s', async (_, act) => {
    const closing = await m.signedIn({ secrets: { ...storeOver(m.keychain), delete: never } });
    const { sessionId } = m.stored();
    void closing.signOut();
    m.server.network = offline;
    await m.clock.advance(MINUTE_MS);
    const secrets = storeOver(m.keychain);
    const next = await m.open({ secrets });
    await m.clock.advance(MINUTE_MS);
    vi.spyOn(secrets, 'get').mockRejectedValueOnce(new Error('The keyring is locked'));
    await next.reload();
    m.server.network = undefined;
    expect([next.state.kind, m.server.sessions.has(sessionId)]).toEqual(['signedOut', true]);
    await act(next);
    await m.clock.advance(MINUTE_MS);
    expect(m.server.sessions.has(sessionId)).toBe(false);
  });

  test.each([
    [routes.token, 'this'],
    [routes.token, 'another'],
    [routes.license, 'this'],
    [routes.license, 'another'],
  ])('while %s is in flight in %s window stays so', async (path, which) => {
    const client = await m.signedIn();
    const busy = which === 'this' ? client : await m.open();
    m.clock.sleep(DAY_MS);
    const reply = m.holdReply(path);
    const state = busy.check();
    await reply.arrived;
    await client.signOut();
    reply.release();
    expect([await state, m.stored(), m.server.sessions.size]).toEqual([{ kind: 'signedOut' }, null, 0]);
  });

  test.each(['shared state', 'the secrets alone'])(
    "between another window's read and write stays so, with %s",
    async (kind) => {
      const options = kind === 'shared state' ? {} : { sharedState: undefined };
      const client = await m.signedIn(options);
      const secrets = storeOver(m.keychain);
      async function store(key: string, value: string) {
        await client.signOut();
        await secrets.store(key, value);
      }
      const slow = await m.open({ ...options, secrets: { ...secrets, store } });
      expect([(await slow.check()).kind, m.stored()]).toEqual(['signedOut', null]);
    },
  );
});

test('a license token is reused for a minute, but not a failure, and not for another audience or session', async () => {
  const client = await m.open();
  await m.signIn(client);
  await expect(client.getLicenseToken('')).rejects.toMatchObject({ code: 'refused' });
  m.server.network = offline;
  await expect(client.getLicenseToken('a')).rejects.toMatchObject({ code: 'network' });
  m.server.network = undefined;
  const first = await client.getLicenseToken('a');
  expect(await client.getLicenseToken('a')).toBe(first);
  expect(await client.getLicenseToken('b')).not.toBe(first);
  await m.clock.advance(MINUTE_MS);
  const second = await client.getLicenseToken('a');
  expect(second).not.toBe(first);
  await client.signOut();
  await expect(client.getLicenseToken('a')).rejects.toMatchObject({ code: 'signed_out' });
  await m.signIn(client);
  expect(await client.getLicenseToken('a')).not.toBe(second);
});
