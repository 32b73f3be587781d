import { beforeEach, describe, expect, test } from 'vitest';
import { routes } from '../../../src/protocol/routes.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../src/protocol/time.ts';
import { settle } from './support/clock.ts';
import { createMachine, offline, storeOver } from './support/machine.ts';

let m: ReturnType<typeof createMachine>;
beforeEach(() => {
  m = createMachine();
});

describe('several windows', () => {
  test('five idle windows make at most 6 requests a day in all', async () => {
    await m.signedIn();
    const windows = await Promise.all([m.open(), m.open(), m.open(), m.open()]);
    for (let day = 0; day < 4; day += 1) {
      m.server.requests.length = 0;
      await m.clock.advance(DAY_MS);
      expect(m.server.requests.length).toBeGreaterThanOrEqual(3);
      expect(m.server.requests.length).toBeLessThanOrEqual(6);
    }
    expect(windows.map(({ state }) => state.kind)).toEqual(Array(4).fill('pro'));
  });

  test("a late license reply does not put an old refresh token over another window's", async () => {
    const [slow, other] = [await m.signedIn(), await m.open()];
    const reply = m.holdReply(routes.license);
    const state = slow.check();
    await reply.arrived;
    m.clock.sleep(DAY_MS);
    await other.getAccessToken();
    const { session } = m.stored();
    reply.release();
    await state;
    expect(m.stored().session).toEqual(session);
  });

  test('a late Free does not undo the Pro that another window found', async () => {
    m.server.status = 'free';
    const [slow, other] = [await m.signedIn(), await m.open()];
    m.clock.sleep(MINUTE_MS);
    const reply = m.holdReply(routes.license);
    const state = slow.check();
    await reply.arrived;
    m.server.status = 'active';
    await other.check();
    reply.release();
    expect((await state).kind).toBe('pro');
  });

  describe('with stale copies of the secret', () => {
    async function twoWindows() {
      const first = await m.signIn(await m.openInBrowser());
      return [first, await m.openInBrowser()] as const;
    }

    test('both stay Pro for days', async () => {
      const windows = await twoWindows();
      await m.clock.advance(5 * DAY_MS);
      expect([...windows, await m.openInBrowser()].map(({ state }) => state.kind)).toEqual([
        'pro',
        'pro',
        'pro',
      ]);
    });

    test.each(['arrived', 'was lost'])(
      'one two refreshes behind does no harm, when the last reply %s',
      async (fate) => {
        const [first, stale] = await twoWindows();
        m.clock.sleep(DAY_MS);
        await first.check();
        m.clock.sleep(DAY_MS);
        if (fate === 'was lost') m.server.network = (_, answer) => answer() && offline();
        await first.check();
        m.server.network = undefined;
        expect(await stale.check()).toMatchObject({ kind: 'offline', problem: { code: 'stale_window' } });
        expect((await (await m.openInBrowser()).check()).kind).toBe('pro');
      },
    );

    test('one whose refresh is slow is not overtaken by a newer token', async () => {
      const [first, stale] = await twoWindows();
      m.clock.sleep(DAY_MS);
      await first.check();
      m.clock.sleep(DAY_MS);
      m.server.network = async (_, answer) => {
        m.server.network = undefined;
        await new Promise((arrive) => m.clock.setTimer(arrive, 5 * SECOND_MS));
        return answer();
      };
      const checks = [stale.check()];
      await m.clock.advance(100);
      checks.push(first.check());
      await m.clock.advance(MINUTE_MS);
      expect((await Promise.all(checks)).map(({ kind }) => kind)).toEqual(['pro', 'pro']);
      expect((await (await m.openInBrowser()).check()).kind).toBe('pro');
    });

    test('one that waits for an older token sends nothing after Disconnect', async () => {
      const [first, stale] = await twoWindows();
      m.clock.sleep(DAY_MS);
      await first.check();
      m.clock.sleep(DAY_MS);
      await stale.check();
      const waiting = first.check();
      await m.clock.advance(SECOND_MS);
      await first.signOut();
      const refreshes = m.server.count(routes.token);
      await m.clock.advance(MINUTE_MS);
      expect([await waiting, m.server.count(routes.token)]).toEqual([{ kind: 'signedOut' }, refreshes]);
    });

    test('one that is behind gives up when a newer token sets out as it announces its own', async () => {
      const first = await m.signIn(await m.openInBrowser());
      const files = storeOver(m.files);
      async function set(key, value) {
        if (key.startsWith('catch-up')) await first.check();
        return files.set(key, value);
      }
      const stale = await m.open({ secrets: storeOver(new Map(m.keychain)), sharedState: { ...files, set } });
      m.clock.sleep(DAY_MS);
      await first.check();
      m.clock.sleep(DAY_MS);
      expect(await stale.check()).toMatchObject({ kind: 'offline', problem: { code: 'stale_window' } });
      expect((await (await m.openInBrowser()).check()).kind).toBe('pro');
    });

    test('one that is behind does not write its copy back', async () => {
      const [first, stale] = await twoWindows();
      m.clock.sleep(DAY_MS - MINUTE_MS);
      await first.check();
      m.clock.skewMs = -HOUR_MS;
      expect((await stale.check()).kind).toBe('pro');
      expect([m.server.count(routes.token), m.stored().generation]).toEqual([2, 1]);
    });

    test('Disconnect in one reaches the other, even offline', async () => {
      const [first, stale] = await twoWindows();
      m.server.network = offline;
      await first.signOut();
      await m.clock.advance(5 * MINUTE_MS);
      expect([stale.state, m.stored()]).toEqual([{ kind: 'signedOut' }, null]);
    });

    test('Disconnect in one that never saw the session ends it all the same', async () => {
      const stale = await m.openInBrowser();
      const first = await m.signIn(await m.openInBrowser());
      await stale.signOut();
      await m.clock.advance(6 * MINUTE_MS);
      expect([first.state.kind, m.server.sessions.size]).toEqual(['signedOut', 0]);
    });

    test('a sign-in in one ends a session that only the other has seen', async () => {
      const [first, second] = [await m.openInBrowser(), await m.openInBrowser()];
      await m.signIn(first, 'ada');
      await m.signIn(second, 'grace');
      await m.clock.advance(DAY_MS);
      expect(first.state).toMatchObject({ kind: 'signedOut', reason: { code: 'stale_window' } });
      expect([...m.server.sessions.values()]).toMatchObject([{ userId: 'grace' }]);
      expect((await m.openInBrowser()).state).toMatchObject({ account: { userId: 'grace' } });
    });

    test("a new sign-in in one survives the other's old session", async () => {
      const [first, stale] = await twoWindows();
      await m.signIn(first, 'grace');
      await settle();
      await m.clock.advance(DAY_MS);
      expect(stale.state).toMatchObject({ kind: 'signedOut', reason: { code: 'stale_window' } });
      expect((await m.openInBrowser()).state).toMatchObject({ kind: 'pro', account: { userId: 'grace' } });
    });
  });
});
