import { expect, test, vi } from 'vitest';
import { createMachine, offline, storeOver } from './support/machine.ts';

test('an offline payer is Pro as soon as the code that verifies a lease can be loaded', async () => {
  const m = createMachine();
  m.server.status = 'active';
  await m.signedIn();

  vi.resetModules();
  vi.doMock('../../../src/client/signature.lazy.ts', () => Promise.reject(new Error('No such file')));
  const { createLicenseClient } = await import('../../../src/client/index.ts');
  const warn = vi.fn();
  const client = createLicenseClient({
    serverUrl: (await m.open()).serverOrigin,
    clientId: 'product-vscode',
    secrets: storeOver(m.keychain),
    fetch: offline,
    now: m.clock.now,
    setTimer: m.clock.setTimer,
    log: { info() {}, warn },
  });
  await client.start();
  expect(client.state.kind).toBe('unknown');
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('Could not load'));

  vi.doUnmock('../../../src/client/signature.lazy.ts');
  vi.resetModules();
  await client.reload();
  expect(client.isPro()).toBe(true);
});
