import { encode } from 'uqr';
import * as v from 'valibot';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { render } from '../../../media/panel/render.ts';
import { ClientError } from '../../../src/client/errors.ts';
import type { LicenseClient, LicenseState, ServerConfig, SignInResult } from '../../../src/client/index.ts';
import { createFlow } from '../../../src/editor/panel/flow.ts';
import { PanelMessageSchema, type PanelView } from '../../../src/editor/panel/messages.ts';
import { panelView } from '../../../src/editor/panel/view.ts';
import { ServerConfigSchema } from '../../../src/protocol/config.ts';
import type { Intent, Provider } from '../../../src/protocol/session.ts';
import { account, config, license, panelState, settled, states, wallet } from './fixtures.ts';

vi.mock('../../../media/panel/icons.ts', () => ({ icon: () => undefined }));

function buttonsOf({ offers = [], methods = [], deviceCode, buttons }: PanelView) {
  return [...offers.map((offer) => offer.button), ...methods, ...(deviceCode?.buttons ?? []), ...buttons];
}

function offersFor(overrides: Partial<ServerConfig>) {
  return panelView(panelState({ server: { kind: 'loaded', config: { ...config, ...overrides } } }), 0, 'en')
    .offers;
}

async function openPanel(state: LicenseState, served: Partial<ServerConfig> = {}) {
  const signIn = Promise.withResolvers<SignInResult>();
  const payment = Promise.withResolvers<LicenseState>();
  const attempt = { url: 'https://example.com/authorize', result: signIn.promise, cancel() {} };
  const code = { userCode: 'BCDF-GHJK', verificationUri: 'https://example.com/device', expiresAtMs: 600_000 };
  const client = {
    state,
    isPro: () => 'license' in client.state,
    config: vi.fn(async () => v.parse(ServerConfigSchema, { ...config, ...served })),
    beginSignIn: vi.fn<LicenseClient['beginSignIn']>(async () => attempt),
    beginDeviceSignIn: vi.fn<LicenseClient['beginDeviceSignIn']>(async () => ({ ...attempt, ...code })),
    check: vi.fn(async () => client.state),
    checkoutUrl: vi.fn(async () => 'https://example.com/checkout'),
    waitForLicense: vi.fn<LicenseClient['waitForLicense']>(() => payment.promise),
  };
  let view: PanelView;
  const host = {
    ...panelState(),
    client: client as unknown as LicenseClient,
    deviceName: 'Editor',
    log: { debug() {}, info() {}, warn() {}, error() {} },
    reason: () => 'Needs Pro.',
    linkBack: async () => 'vscode://acme.acme/callback',
    openInBrowser: vi.fn(async (_url: string) => true),
    copy: vi.fn(async () => {}),
    close: vi.fn(),
    reportError: vi.fn(),
  };
  const flow = createFlow({ ...host, draw: (next) => (view = panelView(next, 0, 'en')) });
  flow.start('plans');
  await settled();
  return {
    client,
    host,
    flow,
    signIn,
    view: () => view,
    async click(...labels: string[]) {
      for (const label of labels) {
        const button = buttonsOf(view).find((each) => each.label === label);
        if (!button) throw new Error(`"${view.title}" has no button "${label}".`);
        flow.handle(button.message);
        await settled();
      }
    },
    async signInAs(next: LicenseState, outcome?: SignInResult['payment']) {
      client.state = next;
      signIn.resolve({ account, state: next, payment: outcome });
      await settled();
    },
    async pay() {
      client.state = states.pro;
      payment.resolve(states.pro);
      await settled();
    },
  };
}

describe('the offers', () => {
  test('show the prices that the server reports', () => {
    expect(offersFor({})).toMatchObject([{ price: '$5' }, { price: '$4', badge: '20% off' }]);
    expect(JSON.stringify(offersFor({}))).toContain('Prepaid');
  });

  test.each([
    [450, 'eur', '€4.50'],
    [500, 'jpy', '¥500'],
    [400, 'usdc', '4 USDC'],
  ])('write %i %s as %s, and claim no discount across currencies', (amountCents, currency, price) => {
    const offers = offersFor({
      prices: { ...config.prices, crypto: { amountCents, currency, interval: 'month' } },
    });
    expect(offers?.[1]).toMatchObject({ price, badge: undefined });
  });

  const plans = [
    ['month', 500],
    ['year', 4800],
    ['lifetime', 14_900],
  ].map(([id, amountCents]) => ({ id, amountCents, currency: 'usd' }));

  test('show what a year saves, and say when tax comes on top or a trial needs no card', () => {
    expect(offersFor({ plans: plans.slice(0, 1) })[0]).toMatchObject({
      per: 'a month',
      plans: undefined,
      badge: undefined,
    });
    expect(offersFor({ plans, addsTax: true, trialDays: 7, trialNeedsCard: false })[0]).toMatchObject({
      per: 'a month, plus any tax',
      badge: 'Yearly saves 20%',
      terms: expect.arrayContaining([expect.stringContaining('no card needed')]),
    });
  });

  test('sell the plan that is shown to someone who is signed in', async () => {
    const panel = await openPanel(states.free);
    panel.client.config.mockResolvedValue({ ...config, plans, trialDays: 7 });
    panel.flow.start('plans');
    await settled();
    panel.flow.handle(panel.view().offers[0].plans[2].message);
    expect(panel.view().offers[0]).toMatchObject({ price: '$149', per: 'once' });
    expect(panel.view().offers[0].terms.join()).not.toContain('trial');
    await panel.click('Pay with Card');
    expect(panel.client.checkoutUrl).toHaveBeenCalledWith(expect.any(String), { plan: 'lifetime' });
  });

  test('leave out what is not configured', () => {
    expect(offersFor({ paymentMethods: ['card'] })).toMatchObject([{ name: 'Card' }]);
    expect(offersFor({ signInMethods: ['near'] })).toMatchObject([{ name: 'Crypto' }]);
  });

  test.each(['pro', 'overdue', 'offline', 'unknown'] as const)(
    'are never shown to a user who is %s',
    (kind) => {
      expect(panelView(panelState({ license: states[kind] }), 0).offers).toBeUndefined();
    },
  );

  test('tell someone who was signed out why', () => {
    const reason = { code: 'storage', message: 'The keyring is locked.' } as const;
    expect(panelView(panelState({ license: { kind: 'signedOut', reason } }), 0).notice?.text).toBe(
      reason.message,
    );
  });
});

test.each([null, 'pay', { type: 'pay' }, { type: 'signIn', provider: 'other' }, { type: 'open', url: 'x' }])(
  'the message %j is refused',
  (message) => expect(v.is(PanelMessageSchema, message)).toBe(false),
);

test('card branches into the card sign-in methods, and makes one trip', async () => {
  const panel = await openPanel(states.signedOut);
  await panel.click('Pay with Card');
  expect(panel.view().methods?.map(({ icon }) => icon)).toEqual(['google', 'github', 'x', 'mail']);
  await panel.click('Continue with X');
  expect(panel.client.beginSignIn.mock.calls).toMatchObject([[{ intent: 'upgrade', provider: 'twitter' }]]);
  await panel.signInAs(states.pro, 'paid');
  expect(panel.view().title).toBe('You have Acme Pro');
  expect(panel.host.openInBrowser).toHaveBeenCalledOnce();
});

test('a payment that is not confirmed yet is waited for, and not offered again', async () => {
  const panel = await openPanel(states.signedOut);
  await panel.click('Pay with Card', 'Continue with Google');
  await panel.signInAs(states.free, 'paid');
  panel.flow.start('plans');
  expect(panel.view().title).toBe('Waiting for the payment');
  await panel.pay();
  expect(panel.view().title).toBe('You have Acme Pro');
});

test('Pay clicked twice opens one Checkout', async () => {
  const panel = await openPanel(states.free);
  panel.flow.handle({ type: 'pay', method: 'card' });
  panel.flow.handle({ type: 'pay', method: 'card' });
  await settled();
  expect(panel.client.checkoutUrl).toHaveBeenCalledOnce();
  expect(panel.host.openInBrowser.mock.calls).toEqual([['https://example.com/checkout']]);
});

test('a cancelled Checkout ends the wait, and shows the plans again', async () => {
  const panel = await openPanel(states.free);
  await panel.click('Pay with Card');
  panel.flow.paymentReturned('cancelled');
  expect(panel.client.waitForLicense.mock.calls[0]?.[0]?.aborted).toBe(true);
  expect(panel.view()).toMatchObject({
    screen: 'plans',
    notice: { text: expect.stringContaining('cancelled') },
  });
});

test('a card account is told that a wallet is a separate account', async () => {
  const panel = await openPanel(states.free);
  await panel.click('Pay with Crypto');
  expect(panel.view().title).toBe('That is a separate account');
  expect(panel.client.beginSignIn).not.toHaveBeenCalled();
  await panel.click('Continue with a wallet');
  expect(panel.client.beginSignIn.mock.calls).toMatchObject([[{ intent: 'upgrade', provider: 'near' }]]);
});

test('a signed-in wallet goes straight to its payment page', async () => {
  const panel = await openPanel({ ...states.expired, account: wallet });
  await panel.click('Pay with Crypto');
  expect(panel.client.beginSignIn).not.toHaveBeenCalled();
  expect(panel.host.openInBrowser).toHaveBeenCalledExactlyOnceWith('https://example.com/checkout');
  await panel.pay();
  expect(panel.view().title).toBe('You have Acme Pro');
});

test('a renewal opens one page, and waits for a later end date', async () => {
  const panel = await openPanel({
    ...states.pro,
    account: wallet,
    license: { ...license, source: 'crypto' },
  });
  expect(panel.view().lead).toContain('Prepaid until Jan 15, 2030');
  await panel.click('Renew');
  panel.flow.start('renew');
  await settled();
  expect(panel.view().title).toBe('Continue in your browser');
  expect(panel.client.waitForLicense).toHaveBeenCalledExactlyOnceWith(expect.anything(), {
    endsAfterMs: license.expiresAtMs,
  });
  panel.flow.paymentReturned('paid');
  expect(panel.view().title).toBe('Waiting for the payment');
  await panel.pay();
  expect(panel.view().title).toBe('You have Acme Pro');
});

test('Renew starts no Checkout for a card account that has signed in since the reminder', async () => {
  const panel = await openPanel(states.free);
  panel.flow.start('renew');
  await settled();
  expect(panel.client.checkoutUrl).not.toHaveBeenCalled();
});

test('a secret-code account pays by card, and Connect offers it beside the wallet', () => {
  const server = {
    kind: 'loaded',
    config: { ...config, signInMethods: ['code', 'near'] as Provider[] },
  } as const;
  const offered = (intent: Intent) =>
    panelView(panelState({ server, step: { kind: 'methods', intent } }), 0).methods?.map(
      ({ message }) => message,
    );
  expect(offered('upgrade')).toMatchObject([{ provider: 'code' }]);
  expect(offered('sign_in')).toMatchObject([{ provider: 'code' }, { provider: 'near' }]);
});

test('the seller’s terms and privacy policy open from the panel, if they are web pages', async () => {
  const panel = await openPanel(states.free, {
    termsUrl: 'https://shop.example/terms',
    privacyUrl: 'command:quit',
  });
  expect(panel.view().legal?.map(({ label }) => label)).toEqual(['Terms']);
  for (const { message } of panel.view().legal ?? []) panel.flow.handle(message);
  expect(panel.host.openInBrowser.mock.calls).toEqual([['https://shop.example/terms']]);
});

test('a wallet never goes to card Checkout as itself', async () => {
  const panel = await openPanel({ ...states.free, account: wallet });
  await panel.click('Pay with Card', 'Continue with a card account', 'Continue with email');
  expect(panel.client.checkoutUrl).not.toHaveBeenCalled();
});

test('a refused redirect starts the device flow by itself, which goes on to the payment', async () => {
  const panel = await openPanel(states.signedOut);
  panel.client.beginSignIn.mockRejectedValue(new ClientError('redirect_refused', 'Refused.'));
  await panel.click('Pay with Card', 'Continue with GitHub', 'Copy code');
  expect(panel.client.beginDeviceSignIn.mock.calls).toMatchObject([
    [{ intent: 'upgrade', provider: 'github' }],
  ]);
  expect(panel.view().deviceCode).toMatchObject({ userCode: 'BCDF-GHJK', remainingMs: 600_000 });
  expect(panel.host.copy).toHaveBeenCalledWith('BCDF-GHJK');
  await panel.signInAs(states.free);
  expect(panel.flow.isAwaitingPayment()).toBe(true);
});

describe('the device-code screen', () => {
  const url = 'https://example.com/device?user_code=BCDF-GHJK';
  const step = {
    kind: 'device',
    choice: { intent: 'sign_in', provider: 'github' },
    url,
    userCode: 'BCDF-GHJK',
    address: 'https://example.com/device',
    expiresAtMs: 600_000,
  } as const;

  /** Renders into as much of a DOM as the webview's script uses, and gives every node that it made. */
  function draw(view: PanelView) {
    const nodes = [];
    function createElement(tag: string) {
      const node = {
        tag,
        isConnected: true,
        dataset: {},
        append() {},
        addEventListener() {},
        appendChild: (child: unknown) => child,
        setAttribute: (name: string, value: string) => Object.assign(node, { [name]: value }),
      };
      nodes.push(node);
      return node;
    }
    vi.stubGlobal('document', { createElement, createElementNS: (_, tag) => createElement(tag) });
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers().unstubAllGlobals());
    render(view, () => {});
    return nodes;
  }

  test('has a QR code of the link that holds the code, and shows the short address to type', async () => {
    const panel = await openPanel(states.signedOut);
    const attempt = { ...step, verificationUri: step.address, result: panel.signIn.promise, cancel() {} };
    panel.client.beginDeviceSignIn.mockResolvedValue(attempt);
    await panel.click('Pay with Crypto');
    panel.flow.handle({ type: 'useCode' });
    await settled();
    expect(panel.view().deviceCode?.address).toBe(step.address);

    const nodes = draw(panel.view());
    // A scanner needs the four light modules around the code.
    const { size, data } = encode(url, { ecc: 'M', border: 4 });
    const modules = data.map((row) => row.map(() => false));
    const { d } = nodes.find(({ tag }) => tag === 'path');
    for (const [, x, y] of d.matchAll(/M(\d+) (\d+)h1v1h-1z/g)) modules[y][x] = true;
    expect(modules).toEqual(data);
    expect(nodes.find(({ tag }) => tag === 'svg').viewBox).toBe(`0 0 ${size} ${size}`);
  });

  test("counts down what is left by the extension's clock, stops at zero, and ends with the screen", () => {
    const timer = draw(panelView(panelState({ step }), 535_000)).find(({ role }) => role === 'timer');
    const after = (ms: number) => vi.advanceTimersByTime(ms) && timer.textContent;
    expect([0, 1000, 5000, 59_000, 10_000].map(after)).toEqual(
      ['1:05', '1:04', '0:59', '0:00', '0:00'].map((time) => `Expires in ${time}`),
    );
    timer.isConnected = false;
    vi.advanceTimersByTime(1000);
    expect(vi.getTimerCount()).toBe(0);
  });
});

test('a denied consent is shown, and the next attempt starts', async () => {
  const panel = await openPanel(states.signedOut);
  await panel.click('Pay with Crypto');
  panel.signIn.reject(new ClientError('access_denied', 'You declined.'));
  await settled();
  expect(panel.view()).toMatchObject({ screen: 'failed', lead: 'You declined.' });
  await panel.click('Try again', 'Pay with Crypto');
  expect(panel.client.beginSignIn).toHaveBeenCalledTimes(2);
});

test('Cancel ends the attempt, whose late failure is not shown', async () => {
  const panel = await openPanel(states.signedOut);
  await panel.click('Pay with Crypto', 'Cancel');
  expect(panel.client.beginSignIn.mock.calls[0]?.[0].signal?.aborted).toBe(true);
  panel.signIn.reject(new ClientError('network', 'Too late.'));
  await settled();
  expect(panel.view().screen).toBe('plans');
});

test('a page that did not open can be opened again', async () => {
  const panel = await openPanel(states.free);
  panel.host.openInBrowser.mockResolvedValueOnce(false);
  await panel.click('Pay with Card');
  expect(panel.view().notice?.text).toContain('did not open');
  await panel.click('Open the page again');
  expect(panel.view().notice).toBeUndefined();
  expect(panel.client.checkoutUrl).toHaveBeenCalledOnce();
});

describe('when Stripe does not start the payment', () => {
  const failure = (status: number, errorId?: string) =>
    new ClientError('server_unavailable', `Stripe refused. Quote error id ${errorId}.`, { status, errorId });

  async function payFirstTime(error?: ClientError) {
    const panel = await openPanel(states.signedOut);
    if (error) panel.client.checkoutUrl.mockRejectedValue(error);
    await panel.click('Pay with Card', 'Continue with GitHub');
    await panel.signInAs(states.free, 'failed');
    return panel;
  }

  async function paySignedIn(error: ClientError) {
    const panel = await openPanel(states.free);
    panel.client.checkoutUrl.mockRejectedValue(error);
    await panel.click('Pay with Card');
    return panel;
  }

  test.each([payFirstTime, paySignedIn])('a lasting refusal shows its id, and no retry (%#)', async (pay) => {
    const panel = await pay(failure(503, 'K7QD-2MXA'));
    expect(panel.view().lead).toBe('Stripe refused. Quote error id K7QD-2MXA.');
    expect(JSON.stringify(panel.view())).not.toMatch(/try (it )?again/i);
    await panel.click('Back');
    expect(panel.view().screen).toBe('plans');
  });

  test.each([failure(503), failure(500, 'K7QD-2MXA')])(
    'a passing fault can be retried (%#)',
    async (error) => {
      const panel = await payFirstTime(error);
      expect(panel.view().lead).toBe(error.message);
      await panel.click('Try again');
      expect(panel.view().screen).toBe('plans');
    },
  );

  test('Checkout opens if the fault has passed by the time the user is back', async () => {
    const panel = await payFirstTime();
    expect(panel.host.openInBrowser).toHaveBeenLastCalledWith('https://example.com/checkout');
    await panel.pay();
    expect(panel.view().title).toBe('You have Acme Pro');
  });
});
