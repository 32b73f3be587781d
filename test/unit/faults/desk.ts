// One user's machine, on which storage and the network take time, and the network fails.
import { decodeJwt } from 'jose';
import { createLicenseClient } from '../../../src/client/index.ts';
import { routes } from '../../../src/protocol/routes.ts';
import type { Run } from '../../support/faults/seeds.ts';
import { createMachine, never, offline } from '../client/support/machine.ts';
import { ORIGIN, refuse } from '../client/support/server.ts';

const proxyPage = (status: number) => new Response('<html>Sign in to the Wi-Fi</html>', { status });

/** `host` is `desktop`, where windows share the keychain, or `browser`, where each has a copy of it. */
export function createDesk({ random, count, note }: Run, host: 'desktop' | 'browser') {
  const { clock, server, keychain, files, stored } = createMachine();
  const pause = (ms: number) => new Promise<void>((resolve) => clock.setTimer(resolve, ms));
  let opened = 0;
  let sleeps = 0;

  async function ask(url: string, init: RequestInit) {
    const token = new Headers(init.headers).get('authorization')?.slice('Bearer '.length);
    const userId = token && decodeJwt(token).sub;
    server.status = desk.payers.has(userId) ? 'active' : 'free';
    const response = await server.fetch(url, init);
    if (userId && response.ok && server.status === 'active') desk.lastLeaseAtMs.set(userId, clock.trueNow());
    if (`${init.body}`.includes('grant_type=refresh_token')) count('refreshes');
    return response;
  }

  async function travel(name: string, url: string, init: RequestInit) {
    const { pathname } = new URL(url);
    const fault = random.chance(desk.failureRate)
      ? random.pick(['offline', 'lost reply', 'lost reply', 'hang', 'proxy', 'busy'])
      : undefined;
    const sleepsBefore = sleeps;
    await pause(random.between(1, 100));
    if (fault) count(`network: ${fault}`);
    // Nothing stays on the wire while the machine sleeps.
    if (fault === 'offline' || sleeps !== sleepsBefore) offline();
    if (fault === 'proxy') return proxyPage(random.pick([200, 401, 403, 407]));
    if (fault === 'busy') return refuse(random.pick([429, 500, 503]), 'temporarily_unavailable');
    const response = await ask(url, init);
    note(`  ${name} ${pathname}: ${response.status} ${fault ?? ''}`);
    if (fault && pathname === routes.token) count('token replies lost');
    desk.requestsInFlight += 1;
    await pause(random.pick([1, 20, 300, 5000]));
    desk.requestsInFlight -= 1;
    if (fault === 'lost reply' || sleeps !== sleepsBefore) offline();
    return fault === 'hang' ? never() : response;
  }

  function open() {
    const window = { name: `window ${++opened}`, isOpen: true, client: undefined };
    /** A closed window's code runs no further. */
    const whileOpen =
      (work) =>
      (...args) =>
        window.isOpen ? work(...args).finally(() => window.isOpen || never()) : never();

    function slowStore(map: Map<string, string>, afterWrite = (_key: string) => {}) {
      const slowly = (act) =>
        whileOpen(async (key, value) => {
          await pause(random.between(0, 4));
          const result = act(key, value);
          await pause(random.pick([0, 1, 3, 40]));
          return result;
        });
      const write = slowly((key, value) => {
        if (value === undefined) map.delete(key);
        else map.set(key, value);
        note(`  ${window.name} ${value === undefined ? 'deletes' : 'writes'} ${key.split(/[:-]/)[0]}`);
        afterWrite(key);
      });
      return { get: slowly((key) => map.get(key)), store: write, set: write, delete: write };
    }

    const copy = new Map(keychain);
    const secrets =
      host === 'desktop'
        ? slowStore(keychain, (key) => {
            for (const { client } of desk.windows) {
              if (key === client.secretKey) clock.setTimer(client.reload, random.between(1, 50));
            }
          })
        : slowStore(copy, () => {
            keychain.clear();
            for (const [key, value] of copy) keychain.set(key, value);
          });
    window.client = createLicenseClient({
      serverUrl: ORIGIN,
      clientId: 'product-vscode',
      secrets,
      sharedState: slowStore(files),
      fetch: whileOpen((url, init) => travel(window.name, url, init)),
      now: clock.now,
      monotonicNow: clock.monotonicNow,
      setTimer: (callback, ms) => clock.setTimer(() => window.isOpen && callback(), ms),
    });
    desk.windows.push(window);
    void window.client.start();
    return window;
  }

  const desk = {
    clock,
    server,
    windows: [],
    pause,
    failureRate: 0,
    /** Those that the server has acted on, whose reply is on its way. */
    requestsInFlight: 0,
    payers: new Set<string>(),
    lastLeaseAtMs: new Map<string, number>(),
    storedSessionId: () => stored()?.sessionId,
    open,
    close(window) {
      window.isOpen = false;
      window.client.dispose();
      desk.windows.splice(desk.windows.indexOf(window), 1);
    },
    sleep(ms: number) {
      sleeps += 1;
      clock.sleep(ms);
    },
  };
  return desk;
}
