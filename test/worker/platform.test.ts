import * as v from 'valibot';
import { describe, expect, it, vi } from 'vitest';
import { ServerConfigSchema } from '../../src/protocol/config.ts';
import { DAY_MS } from '../../src/protocol/time.ts';
import { watchDatabase } from './billing/shop.ts';
import { openBrowser } from './support/browser.ts';
import { scriptProviders } from './support/providers.ts';
import { pushRequest } from './support/sign-in.ts';
import { CLIENT_ID, newAddress, newEmail, ORIGIN, PASSWORD, startWorker } from './support/worker.ts';

describe('settings', () => {
  it.each([
    [{ JWT_SECRET: undefined }, 'JWT_SECRET is not set'],
    [{ JWT_SECRET: 'short-but-varied' }, 'JWT_SECRET is too weak'],
    [{ JWT_SECRET: 'ab'.repeat(32) }, 'JWT_SECRET is too weak'],
    [{ LEASE_SIGNING_KEYS: undefined }, 'LEASE_SIGNING_KEYS'],
    [{ PUBLIC_URL: undefined }, 'PUBLIC_URL is not set'],
    [{ PUBLIC_URL: 'http://example.com' }, 'PUBLIC_URL must use https'],
    [{ TERMS_URL: 'javascript:void 0' }, 'TERMS_URL must be a URL'],
    [{ PRIVACY_URL: 'https://me:secret@example.com/' }, 'PRIVACY_URL must be https://'],
    [{ LOGO_URL: 'http://example.com/logo.png' }, 'LOGO_URL must be https://'],
    [{ LOGO_URL: 'https://example.com;sandbox/logo.png' }, 'LOGO_URL must be https://'],
    [{ GITHUB_CLIENT_ID: 'id' }, 'GITHUB_CLIENT_SECRET is not set'],
    [{ EXTRA_EDITOR_SCHEMES: 'javascript' }, 'EXTRA_EDITOR_SCHEMES'],
    [{ CARD_PRICE_CENTS: '4.99' }, 'CARD_PRICE_CENTS'],
    [{ TRUSTED_PROXY_HEADER: 'X Real IP' }, 'TRUSTED_PROXY_HEADER'],
  ])('stop the Worker for %j, and name the setting', async (settings, cause) => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    const worker = await startWorker({ settings });
    for (const path of ['/health', '/sign-in']) {
      const response = await worker.request(path);
      expect(response.status).toBe(500);
      expect((await response.json()).error_description).toContain(cause);
    }
    log.mockRestore();
  });

  it('decide what is offered', async () => {
    const read = async (options) =>
      v.parse(ServerConfigSchema, await (await (await startWorker(options)).request('/api/config')).json());
    const bare = await read();
    expect(bare).toMatchObject({
      prices: { card: { amountCents: 500 }, crypto: { amountCents: 400 } },
      paymentMethods: [],
    });
    expect(bare.signInMethods).not.toContain('google');
    expect((await read(scriptProviders())).signInMethods).toEqual([
      'google',
      'github',
      'twitter',
      ...bare.signInMethods,
    ]);
  });
});

it('shows the seller’s logo, terms and privacy policy, and tells the editor of the last two', async () => {
  const [termsUrl, privacyUrl, logoUrl] = ['terms', 'privacy', 'logo.png'].map(
    (path) => `https://shop.example/${path}`,
  );
  const worker = await startWorker({
    settings: { TERMS_URL: termsUrl, PRIVACY_URL: privacyUrl, LOGO_URL: logoUrl },
  });
  const { html, headers } = await openBrowser(worker).visit('/sign-in');
  for (const url of [termsUrl, privacyUrl, logoUrl]) expect(html).toContain(`="${url}"`);
  expect(html).not.toContain('icon.svg');
  expect(headers.get('Content-Security-Policy')).toContain("img-src 'self' https://shop.example;");
  expect(await (await worker.request('/api/config')).json()).toMatchObject({ termsUrl, privacyUrl });
  expect((await openBrowser(await startWorker()).visit('/sign-in')).text).not.toMatch(/Terms|Privacy/);
});

describe('every reply', () => {
  it.each(['/sign-in', '/health', '/no-such-page'])('to %s has the security headers', async (path) => {
    const { headers } = await openBrowser(await startWorker()).visit(path);
    expect(headers.get('Content-Security-Policy')).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
    expect(headers.get('Content-Security-Policy')).not.toContain('unsafe');
    expect(Object.fromEntries(headers)).toMatchObject({
      'cache-control': 'no-store',
      'referrer-policy': 'same-origin',
      'strict-transport-security': expect.any(String),
      'x-content-type-options': 'nosniff',
    });
  });

  it('is open to other origins on the client’s routes alone, errors included', async () => {
    const worker = await startWorker();
    const allowed = async (path) =>
      (await worker.request(path, { headers: { Origin: 'https://ide.example.org' } })).headers.get(
        'Access-Control-Allow-Origin',
      );
    expect([await allowed('/api/license'), await allowed('/api/config'), await allowed('/sign-in')]).toEqual([
      '*',
      '*',
      null,
    ]);
  });

  it('to an unexpected error has an id that the log has too, and no internals', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    const DB = {
      prepare() {
        throw new Error('D1_ERROR: internal detail');
      },
    };
    const worker = await startWorker({ settings: { DB } });
    const body = await (
      await worker.request('/auth/email/login', { json: { email: newEmail(), password: PASSWORD } })
    ).json();
    expect(body).toEqual({
      error: 'server_error',
      error_description: expect.stringContaining(body.error_id),
      error_id: expect.any(String),
    });
    expect(log.mock.calls.join()).toContain(body.error_id);
    const page = await openBrowser(worker).visit('/sign-in');
    expect(page.status).toBe(500);
    expect(page.text).toMatch(/error id \w+/i);
    await worker.settled();
    expect(JSON.stringify(body) + page.html).not.toContain('internal detail');
    log.mockRestore();
  });
});

describe('limits', () => {
  it('refuse a body over 64 KiB, with or without a stated length', async () => {
    const worker = await startWorker();
    const body = 'x'.repeat(64 * 1024 + 1);
    for (const headers of [{}, { 'Content-Length': String(body.length) }]) {
      const response = await worker.request('/auth/email/login', { body, headers });
      expect(response.status).toBe(413);
      expect(await response.text()).toContain('64 KiB');
    }
  });

  it('refuse a user’s calls beyond 100 a minute, and no other user’s', async () => {
    const worker = await startWorker();
    const [busy, other] = [await worker.register(), await worker.register()];
    let [count, response] = [0, undefined];
    // The limiter's minute may turn during the test, which starts the count again once.
    do response = await worker.request('/api/license', { token: busy.token });
    while (response.ok && ++count <= 200);
    expect(count).toBeGreaterThanOrEqual(100);
    expect([response.status, response.headers.get('Retry-After')]).toEqual([429, '60']);
    expect((await worker.request('/api/license', { token: other.token })).status).toBe(200);
  });
});

describe('plain http', () => {
  it('leads to PUBLIC_URL, before any form is shown or read', async () => {
    const worker = await startWorker();
    for (const [url, init] of [
      ['http://license.example.com/sign-in?flow=1', {}],
      ['http://www.example.com/sign-in?flow=1', { headers: { 'X-Forwarded-Proto': 'http' } }],
      ['http://license.example.com/sign-in?flow=1', { headers: { 'X-Forwarded-For': '192.0.2.1' } }],
      ['http://license.example.com/sign-in?flow=1', { form: { password: PASSWORD } }],
    ]) {
      const { status, headers } = await worker.request(url, init);
      expect([status, headers.get('Location')]).toEqual([308, `${ORIGIN}/sign-in?flow=1`]);
    }
  });

  it.each([
    ['on loopback', 'http://localhost', {}],
    ['on the local network', 'http://192.168.1.20', {}],
    ['by serve --host', 'http://laptop.example.com:8787', {}],
    ['behind a proxy that ends TLS', 'http://license.example.com', { 'X-Forwarded-Proto': 'https' }],
  ])('is served %s', async (_, origin, headers) => {
    expect((await (await startWorker()).request(`${origin}/health`, { headers })).status).toBe(200);
  });
});

describe('beginning a sign-in', () => {
  /** With a limiter whose minute never turns, and a list of the writes to D1. */
  async function startCountingWorker(settings = {}) {
    const [writes, counts, providers] = [[], new Map(), scriptProviders()];
    const limit = async ({ key }) => ({
      success: counts.set(key, (counts.get(key) ?? 0) + 1).get(key) <= 100,
    });
    const DB = watchDatabase((await startWorker()).db, (trip) =>
      writes.push(...trip.filter(({ sql }) => /\b(INSERT|UPDATE|DELETE)\b/.test(sql))),
    );
    const worker = await startWorker({
      outside: providers.outside,
      settings: { ...providers.settings, DB, API_LIMITER: { limit }, ...settings },
    });
    const beginMany = (init) =>
      Promise.all(
        Array.from({ length: 300 }, async () => (await worker.request('/oauth/device', init)).status),
      );
    return { worker, writes, counts, beginMany };
  }
  const form = { client_id: CLIENT_ID };

  it('is allowed 300 times a minute from one address, in all ways together, and then writes nothing', async () => {
    const { worker, writes, beginMany } = await startCountingWorker();
    const address = newAddress();
    expect(new Set(await beginMany({ form, address }))).toEqual(new Set([200]));
    writes.length = 0;
    for (const [path, init] of [
      ['/oauth/device', { form }],
      ['/oauth/par', { form }],
      ['/sign-in'],
      ['/auth/oauth/github'],
    ]) {
      const response = await worker.request(path, { ...init, address });
      expect([response.status, await response.text()]).toEqual([429, expect.stringContaining('300')]);
    }
    expect(writes).toEqual([]);
    expect((await worker.request('/sign-in')).status).toBe(200);
  });

  it('is limited too when one flow is sent to a provider again and again', async () => {
    const { worker } = await startCountingWorker();
    const browser = openBrowser(worker);
    const { flow } = (await browser.visit((await pushRequest(worker)).url)).form('Cancel').fields;
    const init = { address: newAddress(), headers: { Cookie: [...browser.cookies][0].join('=') } };
    const replies = await Promise.all(
      Array.from({ length: 301 }, () => worker.request(`/auth/oauth/github?flow=${flow}`, init)),
    );
    expect(replies.filter(({ status }) => status === 429)).toHaveLength(1);
  });

  it.each([
    ['/auth/email/login', { email: newEmail(), password: PASSWORD }],
    [
      '/auth/wallet/verify',
      {
        accountId: 'ada.testnet',
        publicKey: `ed25519:${'1'.repeat(32)}`,
        signature: btoa('s'.repeat(64)),
        nonce: btoa('n'.repeat(32)),
      },
    ],
  ])('by %s is limited for an address, whichever accounts it tries', async (path, json) => {
    const { worker, writes, counts } = await startCountingWorker({ NEAR_CONTRACT_ID: 'license.testnet' });
    const address = newAddress();
    const send = async () => (await worker.request(path, { json, address })).status;
    // Each failure stands for a hundred, as a password takes long to check.
    for (let hundreds = 0; hundreds < 3; hundreds++) {
      expect(await send()).toBe(401);
      for (const key of counts.keys()) counts.set(key, 100);
    }
    writes.length = 0;
    expect([await send(), writes]).toEqual([429, []]);
    expect((await worker.request(path, { json })).status).toBe(401);
  });

  it('is not done by HEAD, which writes nothing and spends no link', async () => {
    const { worker, writes } = await startCountingWorker();
    const pushed = await pushRequest(worker);
    writes.length = 0;
    const head = async (path) => (await worker.request(path, { method: 'HEAD' })).status;
    for (const path of ['/sign-in', '/auth/oauth/github', pushed.url, '/health'])
      expect.soft(await head(path), path).toBe(200);
    expect(writes).toEqual([]);
    expect(await head('/no-such-page')).toBe(404);
    expect((await openBrowser(worker).visit(pushed.url)).status).toBe(200);
  });

  it('is counted by the proxy’s header only where that is trusted, and by its last address', async () => {
    const address = newAddress();
    const from = (forwarded) => ({ form, address, headers: { 'X-Forwarded-For': forwarded } });
    const statusesAfterMany = async (settings) => {
      const { worker, beginMany } = await startCountingWorker(settings);
      await beginMany({ ...from('192.0.2.1'), form: {} });
      const visitors = ['192.0.2.2', '192.0.2.2, 192.0.2.1', '192.0.2.1:4711'];
      return Promise.all(
        visitors.map(async (each) => (await worker.request('/oauth/device', from(each))).status),
      );
    };
    expect(await statusesAfterMany({})).toEqual([429, 429, 429]);
    expect(await statusesAfterMany({ TRUSTED_PROXY_HEADER: 'X-Forwarded-For' })).toEqual([200, 429, 429]);
  });
});

it('answers HEAD on a JSON route as it would a GET', async () => {
  const worker = await startWorker();
  const head = async (path, token) => (await worker.request(path, { method: 'HEAD', token })).status;
  expect(await head('/api/license', (await worker.register()).token)).toBe(200);
  expect([await head('/api/license'), await head('/admin/api/licenses')]).toEqual([401, 401]);
});

it('publishes metadata whose endpoints all answer', async () => {
  const worker = await startWorker();
  const metadata = await (await worker.request('/.well-known/oauth-authorization-server')).json();
  expect(metadata).toMatchObject({ issuer: ORIGIN, code_challenge_methods_supported: ['S256'] });
  for (const name of ['pushed_authorization_request', 'token', 'device_authorization', 'revocation']) {
    expect(
      (await worker.request(metadata[`${name}_endpoint`], { form: { client_id: 'unknown' } })).status,
    ).toBe(401);
  }
  const { keys } = await (await worker.request(metadata.jwks_uri)).json();
  expect(keys).toEqual([expect.objectContaining({ crv: 'Ed25519' })]);
  expect(keys[0]).not.toHaveProperty('d');
});

it('sweeps what has expired, and nothing else', async () => {
  const worker = await startWorker();
  const tables = ['sessions', 'one_time_secrets', 'flows', 'device_requests', 'attempts'];
  const counts = () =>
    Promise.all(tables.map((table) => worker.db.prepare(`SELECT count(*) AS n FROM ${table}`).first('n')));
  await worker.register();
  await pushRequest(worker);
  await openBrowser(worker).visit('/sign-in');
  await worker.request('/oauth/device', { form: { client_id: CLIENT_ID } });
  const before = await counts();
  expect(before).not.toContain(0);
  await worker.cron();
  expect(await counts()).toEqual(before);
  worker.advance(31 * DAY_MS);
  await worker.cron();
  expect(await counts()).toEqual([0, 0, 0, 0, 0]);
});
