import * as openid from 'openid-client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { accessibilityViolations, launchBrowser, newPage } from '../support/browser.ts';
import { chooseAccount, denyConsent, sandboxAccounts } from '../support/sandbox-pages.ts';
import { startTestServer } from '../support/server.ts';
import { expectToFitScreen } from '../support/wide-font.ts';

const PASSWORD = 'correct horse battery';

let server: Awaited<ReturnType<typeof startTestServer>>;
let browser: Awaited<ReturnType<typeof launchBrowser>>;
let client: openid.Configuration;

beforeAll(async () => {
  [server, browser] = await Promise.all([startTestServer(), launchBrowser()]);
  client = await openid.discovery(new URL(server.url), 'specflow-vscode', undefined, openid.None(), {
    algorithm: 'oauth2',
    execute: [openid.allowInsecureRequests],
  });
});
afterAll(() => Promise.all([server?.stop(), browser?.close()]));

async function expectUsable(page, heading) {
  await page.getByRole('heading', { name: heading }).waitFor();
  await expectToFitScreen(page, String(heading));
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    expect(await accessibilityViolations(page), `${heading}, ${colorScheme}`).toEqual([]);
  }
}

const newPhone = () => newPage(browser, { viewport: { width: 360, height: 700 } });

async function beginCodeFlow(parameters = {}) {
  const [pkceCodeVerifier, expectedState] = [openid.randomPKCECodeVerifier(), openid.randomState()];
  const redirect_uri = `${server.url}/health`;
  const url = await openid.buildAuthorizationUrlWithPAR(client, {
    redirect_uri,
    state: expectedState,
    code_challenge: await openid.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: 'S256',
    ...parameters,
  });
  const page = await newPhone();
  await page.goto(url.href);
  async function finish() {
    await page.waitForURL(`${redirect_uri}?**`);
    return openid.authorizationCodeGrant(client, new URL(page.url()), { pkceCodeVerifier, expectedState });
  }
  return { page, finish };
}

it('gives a new buyer an account from the first email form, and shows each method’s mark', async () => {
  const { page } = await beginCodeFlow({ intent: 'upgrade' });
  const marks = await page
    .locator('.method img')
    .evaluateAll((all) => all.map((img) => img.naturalWidth > 0));
  expect(marks).toEqual(Array(6).fill(true));
  await page.getByRole('link', { name: 'Continue with email' }).click();
  await expectUsable(page, 'Sign in or create an account');
  await page.getByLabel('Email').fill('buyer@example.com');
  await page.getByLabel('Password').fill(PASSWORD);
  await page.getByRole('button', { name: 'Create account' }).click();
  await page.getByRole('button', { name: 'Pay', exact: true }).waitFor();
});

it('takes an independent client through the code flow, a refresh and a revocation', async () => {
  const { page, finish } = await beginCodeFlow();
  await expectUsable(page, 'Sign in to SpecFlow');
  await page.getByRole('link', { name: 'Continue with email' }).click();
  await page.getByLabel('Email').fill('newcomer@example.com');
  await page.getByLabel('Password').fill(PASSWORD);
  await page.keyboard.press('Enter');
  expect(await page.getByRole('alert').textContent()).toBe('The email or the password is wrong.');
  await expectUsable(page, 'Sign in with email');
  await page.getByRole('link', { name: 'Create an account' }).click();
  await expectUsable(page, 'Create your account');
  await page.getByLabel('Email').fill('newcomer@example.com');
  await page.getByLabel('Password').fill(PASSWORD);
  await page.keyboard.press('Enter');

  const tokens = await openid.refreshTokenGrant(client, (await finish()).refresh_token);
  expect(tokens.display_name).toBe('newcomer@example.com');
  await openid.tokenRevocation(client, tokens.refresh_token);
  await expect(openid.refreshTokenGrant(client, tokens.refresh_token)).rejects.toMatchObject({
    error: 'invalid_grant',
  });
});

it('takes an independent client through the device flow, by way of a provider', async () => {
  const device_name = '<img src=x onerror=alert(1)>';
  const device = await openid.initiateDeviceAuthorization(client, { provider: 'twitter', device_name });
  const tokens = openid.pollDeviceAuthorizationGrant(client, device);
  const page = await newPhone();
  await page.goto(device.verification_uri_complete);
  await expectUsable(page, 'Sign in from another device');
  await page.getByRole('button', { name: 'Continue' }).click();
  await chooseAccount(page);
  await expectUsable(page, 'Approve this device?');
  expect(await page.getByRole('main').textContent()).toContain(device_name);
  await page.getByRole('button', { name: 'Approve' }).click();
  await expectUsable(page, 'You are signed in');
  expect(await tokens).toMatchObject({ provider: 'twitter' });
});

it('offers to link GitHub to the Google account with the same email, after a denied consent', async () => {
  const sharesEmail = (accounts) => (account) => accounts.some(({ email }) => email === account.email);
  const google = sandboxAccounts.google.find(sharesEmail(sandboxAccounts.github));
  const github = sandboxAccounts.github.find(sharesEmail([google]));

  const first = await beginCodeFlow({ provider: 'google' });
  await chooseAccount(first.page, google.login);
  const { user_id } = await first.finish();

  const { page, finish } = await beginCodeFlow({ provider: 'github' });
  await denyConsent(page);
  expect(await page.getByRole('alert').textContent()).toContain('cancelled');
  await page.getByRole('link', { name: 'Continue with GitHub' }).click();
  await chooseAccount(page, github.login);
  await expectUsable(page, 'You already have an account');
  await page.getByRole('link', { name: 'Continue with Google' }).click();
  await chooseAccount(page, google.login);
  expect((await finish()).user_id).toBe(user_id);
});

it('takes about as long to refuse an unknown email as a wrong password', async () => {
  const post = (path, email, password) =>
    server.fetch(path, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ email, password }),
    });
  await post('/auth/email/register', 'known@example.com', PASSWORD);
  const fastestMs = { known: Number.POSITIVE_INFINITY, unknown: Number.POSITIVE_INFINITY };
  for (let round = 0; round < 5; round++) {
    for (const name of Object.keys(fastestMs)) {
      const startMs = performance.now();
      expect((await post('/auth/email/login', `${name}@example.com`, 'a wrong guess')).status).toBe(401);
      fastestMs[name] = Math.min(fastestMs[name], performance.now() - startMs);
    }
  }
  // Skipping bcrypt would make it a tenth.
  expect(fastestMs.unknown / fastestMs.known).toBeGreaterThan(0.4);
});
