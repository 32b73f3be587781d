import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { CONTRACT_ID, EMPTY_ID, FUNDED_ID, OWNER_ID, USDC } from '../../sandbox/near/accounts.ts';
import { KEY_TYPES, keyFor, typedText } from '../../sandbox/near/keys.ts';
import { stubHereWallet } from '../../sandbox/wallets/here-wallet.ts';
import { stubHotWallet } from '../../sandbox/wallets/hot-wallet.ts';
import { stubIntearWallet } from '../../sandbox/wallets/intear-wallet.ts';
import { stubLedger } from '../../sandbox/wallets/ledger.ts';
import { stubMeteorWallet } from '../../sandbox/wallets/meteor-wallet.ts';
import { stubMyNearWallet } from '../../sandbox/wallets/my-near-wallet.ts';
import { stubNearMobileWallet } from '../../sandbox/wallets/near-mobile-wallet.ts';
import { DAY_MS } from '../../src/protocol/time.ts';
import { accessibilityViolations, launchBrowser, newPage } from '../support/browser.ts';
import { builtWorker } from '../support/builds.ts';
import { startTestServer } from '../support/server.ts';
import { scriptsBeforeAPick } from '../support/wallet-scripts.ts';
import { expectToFitScreen } from '../support/wide-font.ts';
import {
  answerIn,
  approveInWallet,
  payWithWallet,
  popupOf,
  signInWithWallet,
  walletOption,
} from './wallet-pages.ts';

// Some wallets are offered only on mainnet, so here the sandbox's node says that it is of that network.
vi.mock('../../sandbox/near/rpc.ts', async (importOriginal) => {
  const rpc = await importOriginal();
  async function answerRpc(...values) {
    const reply = await rpc.answerRpc(...values);
    return new Response((await reply.text()).replace('"chain_id":"testnet"', '"chain_id":"mainnet"'), reply);
  }
  return { ...rpc, NETWORK: 'mainnet', answerRpc };
});

let server: Awaited<ReturnType<typeof startTestServer>>;
let browser: Awaited<ReturnType<typeof launchBrowser>>;
let chain: typeof server.sandbox.near.controls;

beforeAll(async () => {
  [server, browser] = await Promise.all([startTestServer(), launchBrowser()]);
  chain = server.sandbox.near.controls;
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => Promise.all([server?.stop(), browser?.close()]));

const button = (page, name) => page.getByRole('button', { name });
const sees = (page, text) => page.getByText(text).filter({ visible: true }).first().waitFor();
const post = async (path, form) =>
  (await server.fetch(path, { method: 'POST', body: new URLSearchParams(form) })).json();
const daysLeft = (accountId) =>
  Math.round(
    (Number(chain.view(CONTRACT_ID, 'get_expiry', { account_id: accountId })) / 1e6 - Date.now()) / DAY_MS,
  );

async function expectUsable(page, name, colorScheme = 'light') {
  await page.emulateMedia({ colorScheme });
  await page.evaluate(() =>
    Promise.allSettled(
      document
        .getAnimations()
        .filter(({ effect }) => effect.getTiming().iterations !== Number.POSITIVE_INFINITY)
        .map(({ finished }) => finished),
    ),
  );
  await expectToFitScreen(page, `wallet-${name}`);
  expect(await accessibilityViolations(page), name).toEqual([]);
}

/** What the editor does for Pay with Crypto, with a phone-sized browser in which to go on. */
async function beginUpgrade(tab) {
  const verifier = 'v'.repeat(43);
  const client = { client_id: 'specflow-vscode', redirect_uri: `${server.url}/health` };
  const { request_uri } = await post('/oauth/par', {
    ...client,
    response_type: 'code',
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
    provider: 'near',
    intent: 'upgrade',
  });
  const page = tab ?? (await newPage(browser, { viewport: { width: 360, height: 640 } }));
  return {
    page,
    open: () =>
      page.goto(`${server.url}/oauth/authorize?client_id=${client.client_id}&request_uri=${request_uri}`),
    async finish(tab = page) {
      await tab.waitForURL(`${client.redirect_uri}?**`);
      const { code, payment } = Object.fromEntries(new URL(tab.url()).searchParams);
      const grant = { ...client, grant_type: 'authorization_code', code, code_verifier: verifier };
      const { access_token, user_id } = await post('/oauth/token', grant);
      const reply = await server.fetch('/api/license', {
        headers: { Authorization: `Bearer ${access_token}` },
      });
      const { status, source } = await reply.json();
      return { userId: user_id, payment, status, source };
    },
  };
}

const paidBy = (userId) => ({ userId, payment: 'paid', status: 'active', source: 'crypto' });

/** A new account, whose wallet is a stub, at the open list of wallets. `complaints` are the CSP's, and crashes. */
async function beginWith(stub, accountId, usdc = 4n * USDC) {
  chain.addAccount(accountId, { usdc });
  const upgrade = await beginUpgrade();
  const { page } = upgrade;
  const wallet = await stub({ context: page.context(), chain, accountId });
  const [requests, complaints] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && complaints.push(line.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  await upgrade.open();
  const choose = async (name) => {
    await button(page, 'Choose a wallet').click();
    await walletOption(page, name).click();
  };
  const press = {
    signIn: () => button(page, `Sign in as ${accountId}`).click(),
    pay: () => button(page, /^Pay /).click(),
  };
  return { ...upgrade, ...press, wallet, requests, complaints, choose };
}

const alertSays = (page, text) => page.getByRole('alert').filter({ hasText: text }).waitFor();
const listedWallets = (page) => page.getByRole('dialog').locator('.single-wallet .title');
const closeWidget = (page) => button(page.frameLocator('iframe'), 'Close').click();

/** The page must say so, and the server must hold no payment as under way. */
async function expectNothingSent(page, accountId, text) {
  await alertSays(page, text);
  await button(page, /^Pay /).click({ trial: true });
  expect(await server.sql('SELECT * FROM wallet_payments WHERE account_id = ?', accountId)).toEqual([]);
}

async function expectUnsentWhileDown(page, accountId, address) {
  const refuse = (route) =>
    route.fulfill({ status: 403, body: 'Forbidden', headers: { 'Access-Control-Allow-Origin': '*' } });
  await button(page, /^Pay /).waitFor();
  await page.route(address, refuse);
  await button(page, /^Pay /).click();
  await expectNothingSent(page, accountId, 'Nothing was sent');
  await page.unroute(address, refuse);
}

describe('each wallet’s own module', () => {
  it('Meteor: is loaded only when picked, from a list that asks no outside host, and pays', async () => {
    const accountId = 'carol.near';
    const { page, requests, complaints, signIn, finish } = await beginWith(
      stubMeteorWallet,
      accountId,
      20n * USDC,
    );
    await button(page, 'Choose a wallet').click({ trial: true });
    await expectUsable(page, 'sign-in');
    await button(page, 'Choose a wallet').click();
    await sees(page, 'MyNearWallet no longer signs for apps');
    expect(await listedWallets(page).allTextContents()).toEqual([
      'Sandbox Wallet',
      'Meteor Wallet',
      'HOT Wallet',
      'Intear Wallet',
      'NEAR Mobile',
      'Ledger',
      'HERE Wallet',
    ]);
    await page
      .locator('.single-wallet img')
      .evaluateAll((icons) => Promise.all(icons.map((icon) => icon.decode())));
    await expectUsable(page, 'modal');
    const parts = (paths) =>
      paths
        .filter((path) => /wallets[\\/].*\.js$/.test(path))
        .map((path) => basename(path))
        .sort();
    expect(parts(requests)).toEqual(parts(scriptsBeforeAPick(await builtWorker())));
    await walletOption(page, 'Meteor Wallet').click();
    await signIn();

    await page.getByLabel('3 months').check();
    await sees(page, '20.00 USDC');
    await sees(page, new Date(Date.now() + 90 * DAY_MS).toLocaleString('en-US', { dateStyle: 'long' }));
    await button(page, 'Pay 12.00 USDC').click({ trial: true });
    await expectUsable(page, 'offer');
    await button(page, 'Pay 12.00 USDC').click();

    expect(await finish()).toEqual(paidBy(accountId));
    expect([daysLeft(accountId), chain.usdcBalance(accountId)]).toEqual([90, 8n * USDC]);
    expect(new Set(requests.map((url) => new URL(url).hostname).filter(Boolean))).toEqual(
      new Set(['127.0.0.1']),
    );
    expect(complaints).toEqual([]);
  });

  it('Meteor: says at once which keys it cannot send with, and another wallet then pays', async () => {
    const accountId = 'grace.near';
    const { page, choose, signIn, pay, finish } = await beginWith(stubMeteorWallet, accountId);
    await choose('Meteor Wallet');
    await signIn();
    await button(page, /^Pay /).click({ trial: true });
    const ownKey = keyFor(accountId).publicKey;
    chain.addKey(
      accountId,
      typedText({ type: 'ml-dsa-65', bytes: Buffer.alloc(KEY_TYPES['ml-dsa-65'].keyBytes, 1) }),
    );
    chain.deleteKey(accountId, ownKey);
    await pay();
    await expectNothingSent(page, accountId, 'cannot send from an account with a post-quantum key');

    chain.addKey(accountId, ownKey);
    for (let number = 1; number < 100; number++) {
      chain.addKey(accountId, typedText({ type: 'ed25519', bytes: Buffer.alloc(32, number) }));
    }
    await pay();
    await walletOption(page, 'Meteor Wallet').click();
    await expectNothingSent(page, accountId, /with over 100 keys.* to another wallet/);

    await stubIntearWallet({ context: page.context(), chain, accountId });
    await pay();
    await walletOption(page, 'Intear Wallet').click();
    expect(await finish()).toEqual(paidBy(accountId));
  });

  it('HOT: pays, and gives the page back after a closed widget, a refusal or a relay that is down', async () => {
    const accountId = 'heidi.near';
    const stub = async (setting) => {
      // Its SDK waits 3 s before each look at the relay.
      await setting.context.addInitScript(() => {
        const wait = setTimeout;
        window.setTimeout = (run, ms, ...rest) => wait(run, ms === 3000 ? 200 : ms, ...rest);
      });
      return stubHotWallet(setting);
    };
    const { page, wallet, complaints, choose, signIn, pay, finish } = await beginWith(stub, accountId);
    await choose('HOT Wallet');
    await button(page, 'Sign in as').waitFor();
    wallet.next = 'close';
    await signIn();
    await closeWidget(page);
    await alertSays(page, 'closed before it answered');
    wallet.next = 'refuse';
    await signIn();
    await alertSays(page, 'You declined in your wallet');
    await signIn();
    await expectUnsentWhileDown(page, accountId, 'https://h4n.app/**');
    await pay();
    expect(await finish()).toEqual(paidBy(accountId));
    expect(complaints).toEqual([]);
  });

  it('Intear: pays, reads a returned payment, and waits for one whose window was closed', async () => {
    const accountId = 'ivan.near';
    const { page, wallet, complaints, choose, signIn, pay, finish } = await beginWith(
      stubIntearWallet,
      accountId,
    );
    await choose('Intear Wallet');
    await signIn();
    await button(page, /^Pay /).waitFor();
    wallet.next = 'close';
    await pay();
    await sees(page, 'Checking for your payment');
    await sees(page, 'closed before it answered');
    await server.sql('UPDATE wallet_payments SET wait_until_ms = 0');

    const changePrice = (route) => {
      chain.asOwner('set_price', { price: '2000000' });
      return route.fallback();
    };
    await page.context().route('https://wallet.intear.tech/answer', changePrice, { times: 1 });
    await pay();
    await sees(page, 'the contract returned your USDC');
    await pay();
    expect(await finish()).toEqual(paidBy(accountId));
    chain.asOwner('set_price', { price: '4000000' });
    expect(complaints).toEqual([]);
  });

  it('NEAR Mobile: connects with a key that can spend nothing, connects anew without it, and pays', async () => {
    const accountId = 'judy.near';
    const { page, wallet, complaints, choose, signIn, pay, finish } = await beginWith(
      stubNearMobileWallet,
      accountId,
    );
    const addKey = vi.spyOn(chain, 'addKey');
    await choose('NEAR Mobile');
    await button(page, 'Sign in as').waitFor();
    const [, siteKey, permission] = addKey.mock.lastCall;
    expect(permission).toEqual({
      FunctionCall: { receiver_id: CONTRACT_ID, method_names: ['get_expiry'], allowance: '1' },
    });
    wallet.next = 'close';
    await signIn();
    await closeWidget(page);
    await alertSays(page, 'declined, or closed');
    await signIn();

    await button(page, /^Pay /).waitFor();
    chain.deleteKey(accountId, siteKey);
    await pay();
    await expectNothingSent(page, accountId, 'no longer connected');
    await pay();
    await walletOption(page, 'NEAR Mobile').click();
    expect(await finish()).toEqual(paidBy(accountId));
    expect(complaints).toEqual([]);
  });

  it('Ledger: pays, after a refusal on the device and a locked one', async () => {
    const accountId = 'frank.near';
    const { page, wallet, complaints, choose, signIn, pay, finish } = await beginWith(stubLedger, accountId);
    await choose('Ledger');
    await button(page, 'Continue').click();
    await button(page, 'Finish').click();
    await signIn();

    await button(page, /^Pay /).waitFor();
    wallet.next = 'refuse';
    await pay();
    await expectNothingSent(page, accountId, 'You declined in your wallet');
    wallet.next = 'close';
    await pay();
    await expectNothingSent(page, accountId, /Nothing was sent.*Locked/);
    await pay();
    expect(await finish()).toEqual(paidBy(accountId));
    expect(complaints).toEqual([]);
  });

  it('HERE: pays, after a closed widget and a relay that is down', async () => {
    const accountId = 'erin.near';
    const { page, wallet, complaints, choose, signIn, pay, finish } = await beginWith(
      stubHereWallet,
      accountId,
    );
    await choose('HERE Wallet');
    await button(page, 'Sign in as').waitFor();
    wallet.next = 'close';
    await signIn();
    await closeWidget(page);
    await alertSays(page, 'closed before it answered');
    await signIn();
    await expectUnsentWhileDown(page, accountId, 'https://h4n.app/**');
    await pay();
    expect(await finish()).toEqual(paidBy(accountId));
    expect(complaints).toEqual([]);
  });
});

describe('in a browser', () => {
  it('explains each way in which signing in fails, and lets the user try again', async () => {
    const accountId = 'dave.near';
    const { page, wallet, signIn, finish } = await beginWith(stubMeteorWallet, accountId);
    const permission = { FunctionCall: { receiver_id: CONTRACT_ID, method_names: [], allowance: null } };
    chain.addKey(accountId, keyFor('limited').publicKey, permission);
    const blockOnePopup = () =>
      page.evaluate(() => {
        const { open } = window;
        window.open = () => {
          window.open = open;
          return null;
        };
      });
    await blockOnePopup();
    await button(page, 'Choose a wallet').click();
    await button(page, 'Meteor Wallet').press('Enter');
    await sees(page, 'Allow pop-ups for this site');
    await expectUsable(page, 'modal-error');
    await button(page, 'Retry').click();
    async function failsWith(text) {
      await signIn();
      await alertSays(page, text);
    }

    await button(page, 'Sign in as').waitFor();
    // The wallet is remembered, and its code is there before the click.
    await page.reload();
    await button(page, 'Sign in as').waitFor();
    wallet.next = 'refuse';
    await failsWith('You declined in your wallet');
    wallet.next = 'close';
    await failsWith('closed before it answered');
    await blockOnePopup();
    await failsWith('Allow pop-ups for this site');
    wallet.nextKey = 'limited';
    await failsWith('function-call key');
    await button(page, 'Sign in as').click({ trial: true });
    await expectUsable(page, 'sign-in-error', 'dark');

    await signIn();
    await button(page, 'Not now').click();
    expect(await finish()).toEqual({ userId: accountId, payment: 'cancelled', status: 'free', source: null });
  });

  it('asks for another click when a wallet loads slowly, and gets past one that does not load', async () => {
    const accountId = 'karl.near';
    const stub = async (setting) => {
      // Playwright keeps a page activated, so this is a pop-up blocker whose time runs out when the test says so.
      await setting.context.addInitScript(() => {
        const { open } = window;
        Object.defineProperty(navigator, 'userActivation', { value: { isActive: false } });
        addEventListener('click', () => Object.assign(navigator.userActivation, { isActive: true }), true);
        window.open = (...values) => (navigator.userActivation.isActive ? open(...values) : null);
        delete Navigator.prototype.hid;
      });
      return stubMeteorWallet(setting);
    };
    const { page, choose } = await beginWith(stub, accountId);
    const meteorCode = '**/wallets/meteor-wallet-*.js';
    const asked = new Promise((resolve) => page.route(meteorCode, resolve, { times: 1 }));
    await choose('Meteor Wallet');
    expect(await listedWallets(page).allTextContents()).not.toContain('Ledger');
    await page.evaluate(() => Object.assign(navigator.userActivation, { isActive: false }));
    await (await asked).continue();
    await button(page, 'Open Meteor Wallet').waitFor();
    await expectToFitScreen(page, 'wallet-modal-slow');
    await page.keyboard.press('Enter');
    await button(page, `Sign in as ${accountId}`).waitFor();

    await page.route(meteorCode, (route) => route.abort());
    await page.reload();
    await choose('Meteor Wallet');
    await sees(page, 'Meteor Wallet could not be loaded');
    await answerIn(await popupOf(page, () => walletOption(page, 'Sandbox Wallet').click()), FUNDED_ID);
    await button(page, `Sign in as ${FUNDED_ID}`).waitFor();
  });

  it('pays once, from the signed-in account, at the price that was shown', async () => {
    const { page, open, finish } = await beginUpgrade();
    await open();
    await signInWithWallet(page, FUNDED_ID);
    const pay = () => button(page, /^Pay /).click();

    await answerIn(await popupOf(page, pay), 'Refuse');
    await sees(page, 'You declined in your wallet');

    await (await popupOf(page, pay)).close();
    await sees(page, 'Checking for your payment');
    await sees(page, 'closed before it answered');
    await page.evaluate(() => localStorage.clear());
    await server.sql('UPDATE wallet_payments SET wait_until_ms = 0');
    await sees(page, 'Your last payment has not arrived');
    await pay();
    await answerIn(await popupOf(page, () => walletOption(page, 'Sandbox Wallet').click()), OWNER_ID);
    await sees(page, `Your wallet connected ${OWNER_ID}, so nothing was sent`);

    await pay();
    const connecting = await popupOf(page, () => walletOption(page, 'Sandbox Wallet').click());
    const asking = await popupOf(page, () => answerIn(connecting, FUNDED_ID));
    chain.asOwner('set_price', { price: '2000000' });
    await answerIn(asking, 'Approve');
    await sees(page, 'the contract returned your USDC');
    await sees(page, 'Pay 2.00 USDC');
    expect(chain.usdcBalance(FUNDED_ID)).toBe(1000n * USDC);
    chain.asOwner('set_price', { price: '4000000' });
    await sees(page, 'Pay 4.00 USDC');

    const late = await popupOf(page, pay);
    const payUrl = page.url();
    await late.waitForLoadState();
    await page.close();
    const reopened = await page.context().newPage();
    await reopened.goto(payUrl);
    await sees(reopened, 'Checking for your payment');
    expect(await button(reopened, /^Pay /).count()).toBe(0);
    await expectUsable(reopened, 'confirming');
    await button(late, 'Approve').click();
    expect(await finish(reopened)).toEqual(paidBy(FUNDED_ID));
    expect([daysLeft(FUNDED_ID), chain.usdcBalance(FUNDED_ID)]).toEqual([30, 996n * USDC]);
  });

  it('swaps another token into an account with no USDC, and then pays', async () => {
    const { page, open, finish } = await beginUpgrade();
    await open();
    await signInWithWallet(page, EMPTY_ID);
    await sees(page, 'You need 4.00 USDC more');
    await expectUsable(page, 'short', 'dark');
    await page.getByRole('link', { name: 'Swap another token' }).click();
    await approveInWallet(page, () => button(page, 'Register with USDC').click());

    await page.getByLabel('Token that you have').selectOption({ label: 'ETH on Ethereum' });
    await page.getByLabel('Refund address').fill('not-an-address');
    await button(page, 'Get a quote').click();
    await sees(page, 'refundTo is not valid');
    await expectUsable(page, 'swap-form');
    await page.getByLabel('Refund address').fill(`0x${'ab'.repeat(20)}`);
    await button(page, 'Get a quote').click();

    await page.getByRole('img', { name: 'QR code of the deposit address' }).waitFor();
    await expectUsable(page, 'deposit', 'dark');
    const address = await button(page, 'Copy the deposit address').getAttribute('data-copy');
    chain.settleSwap(address, 'send');
    await sees(page, 'The swap is done');
    await payWithWallet(page);
    expect(await finish()).toEqual(paidBy(EMPTY_ID));
    expect(chain.usdcBalance(EMPTY_ID)).toBe(0n);
  });

  it('works with a wallet that leaves the page to ask', async () => {
    chain.mint(OWNER_ID, 4n * USDC);
    const { page, open, finish } = await beginUpgrade();
    await page.route('**/module.js', (route) =>
      route.continue({ url: `${route.request().url()}?style=redirect` }),
    );
    await open();
    await button(page, 'Choose a wallet').click();
    await walletOption(page, 'Sandbox Wallet').click();
    await button(page, OWNER_ID).click();
    for (const [ours, answer] of [
      ['Sign in as', 'Refuse'],
      ['Sign in as', 'Approve'],
      ['Pay 4.00 USDC', 'Refuse'],
      ['Pay 4.00 USDC', 'Approve'],
    ]) {
      await button(page, ours).click();
      await button(page, answer).click();
      if (answer === 'Refuse') await sees(page, 'You declined in your wallet');
    }
    expect(await finish()).toEqual(paidBy(OWNER_ID));
  });
});

describe('MyNearWallet', () => {
  it('is forgotten by default, and NEAR_WALLETS brings it back as the released page left it', async () => {
    const accountId = 'laura.near';
    const { page } = await beginWith(stubMyNearWallet, accountId);
    const rememberAsReleased = () =>
      page.evaluate((signedAccountId) => {
        Object.assign(localStorage, {
          signedAccountId,
          'near-wallet-selector:selectedWalletId': '"my-near-wallet"',
          'near-wallet-selector:contract': '{"contractId":"","methodNames":[]}',
        });
      }, accountId);
    await button(page, 'Choose a wallet').click({ trial: true });
    await rememberAsReleased();
    await page.reload();
    await button(page, 'Choose a wallet').click({ trial: true });
    await rememberAsReleased();

    await server.restart({ NEAR_WALLETS: 'my-near-wallet, meteor-wallet', NEAR_EXTRA_WALLET_URL: '' });
    chain = server.sandbox.near.controls;
    await stubMyNearWallet({ context: page.context(), chain, accountId });
    const { open, finish } = await beginUpgrade(page);
    await open();
    await button(page, `Sign in as ${accountId}`).waitFor();
    await button(page, 'Use another wallet').click();
    await walletOption(page, 'Meteor Wallet').waitFor();
    expect(await listedWallets(page).allTextContents()).toEqual(['MyNearWallet', 'Meteor Wallet']);
    expect(await page.getByText('no longer signs').count()).toBe(0);
    await walletOption(page, 'MyNearWallet').click();
    await button(page, `Sign in as ${accountId}`).click();
    await button(page, /^Pay /).click();
    expect(await finish()).toEqual(paidBy(accountId));
  });
});
