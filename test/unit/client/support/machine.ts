import {
  createLicenseClient,
  type LicenseClient,
  type LicenseClientOptions,
} from '../../../../src/client/index.ts';
import { loadSignatureCheck } from '../../../../src/client/lease.ts';
import { loadNetwork } from '../../../../src/client/network.ts';
import { createClock } from './clock.ts';
import { createServer, ORIGIN } from './server.ts';

// Loading takes real time, which the test clock would not wait for.
await Promise.all([loadNetwork(), loadSignatureCheck()]);

export const REDIRECT_URI = 'vscode://publisher.product/callback?windowId=3';
export const SECRET_KEY = `session:${ORIGIN}`;

export const offline = (): never => {
  throw new TypeError('fetch failed', { cause: { code: 'ECONNREFUSED' } });
};

export const never = () => new Promise<never>(() => {});

export function storeOver(map: Map<string, string>, afterWrite = () => {}) {
  async function store(key: string, value: string) {
    map.set(key, value);
    afterWrite();
  }
  return {
    get: async (key: string) => map.get(key),
    store,
    set: store,
    async delete(key: string) {
      map.delete(key);
      afterWrite();
    },
  };
}

/** One user's machine, its windows, and the server that they talk to. */
export function createMachine() {
  const clock = createClock();
  const server = createServer(clock.trueNow);
  const keychain = new Map<string, string>();
  const files = new Map<string, string>();
  const logged: string[] = [];
  const log = { info: (line: string) => logged.push(line), warn: (line: string) => logged.push(line) };

  async function open(options: Partial<LicenseClientOptions> = {}) {
    const { now, monotonicNow, setTimer } = clock;
    const client = createLicenseClient({
      serverUrl: ORIGIN,
      clientId: 'product-vscode',
      secrets: storeOver(keychain),
      sharedState: storeOver(files),
      fetch: server.fetch,
      now,
      monotonicNow,
      setTimer,
      log,
      ...options,
    });
    await client.start();
    return client;
  }

  /** As in code-server: it reads the secrets once, and each write saves its whole copy. */
  function openInBrowser() {
    const copy = new Map(keychain);
    const secrets = storeOver(copy, () => {
      keychain.clear();
      for (const [key, value] of copy) keychain.set(key, value);
    });
    return open({ secrets });
  }

  async function signIn(client: LicenseClient, userId = 'ada') {
    const attempt = await client.beginSignIn({ redirectUri: REDIRECT_URI });
    client.handleCallback(server.approve(attempt.url, userId));
    await attempt.result;
    return client;
  }

  /** Lets the server answer the next request to that path, and holds the reply back until it is released. */
  function holdReply(heldPath: string) {
    const arrived = Promise.withResolvers<void>();
    const released = Promise.withResolvers<void>();
    server.network = async (path, answer) => {
      const response = answer();
      if (path !== heldPath) return response;
      server.network = undefined;
      arrived.resolve();
      await released.promise;
      return response;
    };
    return { arrived: arrived.promise, release: released.resolve };
  }

  return {
    clock,
    server,
    keychain,
    files,
    logged,
    open,
    openInBrowser,
    signIn,
    holdReply,
    signedIn: async (options?: Partial<LicenseClientOptions>) => signIn(await open(options)),
    stored: () => JSON.parse(keychain.get(SECRET_KEY) ?? 'null'),
  };
}
