import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { accessibilityViolations } from '../support/browser.ts';
import { type Editor, startEditor } from '../support/editor.ts';
import { checkoutEmail, chooseAccount, denyConsent, finishCheckout } from '../support/sandbox-pages.ts';
import { startTestServer, type TestServer } from '../support/server.ts';
import { joinNewTeam, SEAT_SETTINGS } from '../support/team.ts';
import { useWideFont } from '../support/wide-font.ts';
import { cryptoJourney } from './crypto-journey.ts';
import { customerOf, modelAnswer, PASSWORD, patiently, project, register } from './customer.ts';
import { drawAllScreens, panelScreens } from './panel-screens.ts';
import { dataJourney, renewalJourney, reportJourney, secretCodeJourney } from './upgrade-accounts.ts';

let server: TestServer;
let editor: Editor;
let customer: ReturnType<typeof customerOf>;

beforeAll(async () => {
  server = await startTestServer({
    YEARLY_PRICE_CENTS: '4800',
    LIFETIME_PRICE_CENTS: '14900',
    ...SEAT_SETTINGS,
  });
  editor = await startEditor({ serverUrl: server.url, files: project });
  customer = customerOf(editor);
  await editor.model.turnOn(modelAnswer);
});

async function clearDesk() {
  await editor.tidy();
  editor.resetWorkspace(project);
  editor.model.prompts.length = 0;
}

async function startOver() {
  await customer.disconnect();
  await clearDesk();
}

beforeEach(startOver);

afterAll(async () => {
  await editor?.close();
  await server?.stop();
});

function setSetting(name: string, value: string) {
  return editor.evaluate(
    ({ workspace }, setting) => workspace.getConfiguration().update(setting.name, setting.value, true),
    { name, value },
  );
}

/** The `when` clause that holds, of the two that the test extension binds F7 under. */
async function proClause() {
  await editor.page.locator('.part.statusbar').press('F7');
  const clause = await editor.quickInput().locator('input[type="text"]').inputValue();
  await editor.page.keyboard.press('Escape');
  return clause;
}

test('a plan made with no account is imported after Google and Checkout, kept from others, and cleaned', async () => {
  await customer.seesStatus('Signed out');
  await customer.planFromPalette(1);
  await editor.tab('01-01-PLAN.md').waitFor();
  expect(editor.readFile('.planning/phases/01-notes/01-01-PLAN.md')).toContain('Written by the test model');
  await startOver();
  await dataJourney(editor, server);
});

test('a wrong phase gets help, and no paywall', async () => {
  void editor.executeCommand('specflow.planPhase', '9');
  await customer.isTold('The roadmap has no phase "9"');
  expect(await editor.tab('SpecFlow').count()).toBe(0);
});

test('phase 2 leads through X and Checkout to a year of Pro and its plan, in one trip', async () => {
  await customer.plan(2);
  await editor.webview().getByText('Phase 2 needs Pro.').waitFor();
  await customer.click('Yearly');
  await editor.webview().getByText('$48 a year').waitFor();
  const browser = await customer.payByCardWith('X');
  await customer.seesHeading('Continue in your browser');
  await chooseAccount(browser, 'x-one');
  expect(await checkoutEmail(browser)).toBe('x-one@example.com');
  expect(customer.plans()).toEqual([]);
  await finishCheckout(browser);
  await customer.seesStatus('Pro');
  await customer.getsOnePlanForPhase2();
  expect(server.sandbox.stripe.state.charges.at(-1).amount).toBe(4800);
});

test('a member who accepted an invitation goes on to the plan with no Checkout, and sees their team', async () => {
  const account = { email: 'member@acme.example', password: PASSWORD };
  await customer.plan(2);
  const browser = await customer.payByCardWith('email');
  await joinNewTeam(server.url, async (visit) => {
    const headers = { 'Content-Type': 'application/json' };
    await server.fetch('/auth/email/register', { method: 'POST', headers, body: JSON.stringify(account) });
    await (await visit('/sign-in/email')).submit(account);
  });
  await browser.getByLabel('Email').fill(account.email);
  await browser.getByLabel('Password').fill(PASSWORD);
  await browser.getByRole('button', { name: 'Sign in' }).click();
  await customer.getsOnePlanForPhase2();
  await editor.statusBarItem().click();
  await editor
    .quickPickItems()
    .filter({ hasText: /^Team.*Acme/ })
    .waitFor();
  await editor.page.keyboard.press('Escape');
});

test('a secret-code account pays by card, its name stays text, and its account page opens', () =>
  secretCodeJourney(editor, server));

test('phase 2 leads through a wallet and one payment to Pro and its plan', () =>
  cryptoJourney(editor, server));

test('an unexpected error shows its id, and is reported only on request', () =>
  reportJourney(editor, server));

test('a cancelled Checkout comes back signed in and Free, and can be paid later', async () => {
  await customer.plan(2);
  const firstTrip = await customer.payByCardWith('Google');
  await chooseAccount(firstTrip, 'google-two');
  await finishCheckout(firstTrip, 'cancel');
  await customer.seesStatus('Free');
  await editor.webview().getByRole('main').getByText('The payment was cancelled').waitFor();

  // Asked for again while it waits, it must still run only once.
  await customer.plan(2);
  await finishCheckout(await customer.leaveBy('Pay with Card'), 'cancel');
  await finishCheckout(await customer.leaveBy('Pay with Card'));
  await customer.seesStatus('Pro');
  await customer.getsOnePlanForPhase2();
});

test('a denied consent is explained, and closing the panel drops the command', async () => {
  const command = editor.executeCommand('specflow.planPhase', '2');
  const browser = await customer.payByCardWith('GitHub');
  await denyConsent(browser);
  await browser.getByRole('button', { name: 'Cancel' }).click();
  await customer.seesHeading('That did not work');
  await customer.click('Try again');
  await customer.payByCardWith('GitHub');
  await customer.click('Cancel');
  await customer.click('Not now');
  await command;
  expect(customer.plans()).toEqual([]);
});

test('a link back that no sign-in waits for makes no session', async () => {
  const link = await editor.evaluate(async ({ env, Uri }) => {
    const callback = Uri.parse(`${env.uriScheme}://specflow.specflow/callback`);
    return (await env.asExternalUri(callback)).toString(true);
  });
  await (await editor.context.newPage()).goto(`${link}&code=stray&state=unknown`);
  await customer.isTold('No SpecFlow sign-in was waiting');
  await customer.seesStatus('Signed out');
});

test('a refused link back starts the sign-in by code, which goes on to the payment', async ({
  onTestFinished,
}) => {
  // The link back is made from the editor's own address, and the server refuses one with a fragment.
  const setFragment = (fragment: string) =>
    editor.page.evaluate((hash) => history.replaceState(null, '', location.search + hash), fragment);
  await setFragment('#refused');
  onTestFinished(() => setFragment(''));
  await customer.plan(2);
  await customer.click('Pay with Card');
  await customer.click('Continue with X');
  await editor.webview().getByRole('main').getByText('The browser cannot link back').waitFor();
  const shown = (selector: string) => editor.webview().locator(selector).innerText();
  const phone = await editor.context.newPage();
  await phone.goto(await shown('.address'));
  await phone.getByLabel('Code').fill(await shown('.user-code'));
  await phone.getByRole('button', { name: 'Continue' }).click();
  await chooseAccount(phone, 'x-two');
  await phone.getByRole('button', { name: 'Approve' }).click();
  await customer.seesHeading('Waiting for the payment');
  await finishCheckout(phone);
  await customer.getsOnePlanForPhase2();
});

test('neither a bad server address nor a stopped server is a paywall', async () => {
  await customer.connect('GitHub', 'github-two');
  await setSetting('specflow.serverUrl', 'not an address');
  await customer.seesStatus('Check settings');
  await editor.executeCommand('specflow.planPhase', '2');
  await customer.isTold('specflow.serverUrl cannot be used');
  await setSetting('specflow.serverUrl', server.url);
  await customer.seesStatus('Free');
  expect(await proClause()).toBe('!specflow.isPro');

  await server.stop();
  try {
    await customer.plan(2);
    await customer.isTold('could not check your license');
    await customer.seesStatus('Could not check');
    expect(await editor.tab('SpecFlow').count()).toBe(0);
  } finally {
    await server.restart();
  }
});

test('chat resumes after the payment, and a licensed account then skips Checkout', async () => {
  const response = await editor.chat('@specflow /plan-phase 2');
  const firstTrip = await customer.payByCardWith('GitHub');
  await chooseAccount(firstTrip, 'github-private');
  expect(await checkoutEmail(firstTrip)).toBe('github-private@example.com');
  await finishCheckout(firstTrip);
  await response.getByText('Wrote the plan for Phase 2').waitFor();
  expect(customer.plans()).toHaveLength(1);

  await editor.executeCommand('workbench.action.closeAuxiliaryBar');
  await startOver();
  await customer.plan(2);
  await chooseAccount(await customer.payByCardWith('GitHub'), 'github-private');
  await customer.seesStatus('Pro');
  await customer.getsOnePlanForPhase2();
});

test('Pro by email logs no secret, shows its terms, opens billing, and survives a reload with the server stopped', async () => {
  const signIns = () => customer.log().split('Signed in.').length;
  const signInsBefore = signIns();
  await customer.plan(2);
  const browser = await customer.payByCardWith('email');
  const callback = browser.waitForRequest(/\/callback\?.*\bcode=/);
  const email = `${Date.now()}.offline@example.com`;
  await register(browser, email);
  expect(await checkoutEmail(browser)).toBe(email);
  await finishCheckout(browser);
  await customer.getsOnePlanForPhase2();
  expect(await proClause()).toBe('specflow.isPro');

  const { searchParams } = new URL((await callback).url());
  await expect.poll(signIns, patiently).toBeGreaterThan(signInsBefore);
  for (const secret of [PASSWORD, searchParams.get('code'), searchParams.get('state'), 'eyJ']) {
    expect(customer.log()).not.toContain(secret);
  }
  // Only a stack, whose paths can look random, may have needed anything removed.
  expect(customer.log().replace(/^\s+at .*$/gm, '')).not.toMatch(/\[removed\]|[\w-]{40}/);

  await editor.statusBarItem().click();
  await editor.quickPickItems().filter({ hasText: 'Renews' }).waitFor();
  expect(await editor.quickInput().innerText()).toMatch(
    /offline@example.com.*Pro.*Card.*Renews.*Last check/s,
  );
  const portal = await editor.externalPage(() => editor.pick('Manage Billing'));
  await portal.getByRole('button', { name: 'Cancel subscription' }).click();
  await portal.getByRole('button', { name: 'Resume subscription' }).waitFor();
  await portal.getByRole('link', { name: 'Return to the app' }).click();
  await editor.statusBarItem().click();
  await editor.quickPickItems().filter({ hasText: 'Ends:' }).waitFor();

  await clearDesk();
  await server.stop();
  try {
    await editor.reload();
    await customer.plan(2);
    await customer.getsOnePlanForPhase2();
    await editor.statusBarItem().click();
    await editor.pick('Refresh');
    await customer.seesStatus('Pro (offline)');
  } finally {
    await server.restart();
  }
});

test('Manage Billing offers Upgrade once the Stripe customer has been deleted', async () => {
  await customer.plan(2);
  const browser = await customer.payByCardWith('email');
  await register(browser, `${Date.now()}.deleted@example.com`);
  await finishCheckout(browser);
  await customer.getsOnePlanForPhase2();

  const [{ id }] = await server.sql(
    "SELECT customer_id AS id FROM billing_accounts JOIN users ON id = user_id WHERE email LIKE '%.deleted@%'",
  );
  const { STRIPE_API_URL, STRIPE_SECRET_KEY } = server.settings;
  const headers = { Authorization: `Bearer ${STRIPE_SECRET_KEY}` };
  await fetch(`${STRIPE_API_URL}/v1/customers/${id}`, { method: 'DELETE', headers });
  await editor.statusBarItem().click();
  await editor.pick('Manage Billing');
  await customer.isTold('Your billing details were removed', 'Upgrade');
  await customer.seesStatus('Expired');
  expect((await customer.leaveBy('Pay with Card')).url()).toContain('/checkout/');
});

test('the panel works by keyboard', async () => {
  await editor.statusBarItem().click();
  await editor.pick('Upgrade');
  await customer.seesHeading('Upgrade to SpecFlow Pro');
  const focused = () => editor.webview().locator(':focus').allInnerTexts();
  await customer.button('Pay with Card').press('Enter');
  await expect.poll(focused, patiently).toEqual(['Sign in to pay by card']);
  await editor.page.keyboard.press('Tab');
  await expect.poll(focused, patiently).toEqual(['Continue with Google']);
  await customer.button('Sign in from another device').press('Enter');
  await expect.poll(focused, patiently).toEqual(['Sign in from another device']);
  await customer.button('Copy code').waitFor();
});

test('every screen of the panel passes axe in each kind of theme, and fits 360 px', async () => {
  await editor.runCommand('SpecFlow: Connect');
  await customer.seesHeading('Sign in to SpecFlow');
  const body = editor.webview().locator('body');
  const frame = await (await body.elementHandle()).ownerFrame();
  await useWideFont(frame);
  const drawn = await body.evaluate(drawAllScreens, panelScreens);
  expect(drawn).toEqual(panelScreens.map(({ name, view }) => ({ name, title: view.title, width: 360 })));
  for (const [theme, kind] of [
    ['Light Modern', 'vscode-light'],
    ['Dark Modern', 'vscode-dark'],
    ['Default High Contrast', 'vscode-high-contrast'],
  ] as const) {
    await setSetting('workbench.colorTheme', theme);
    await editor.webview().locator(`body[data-vscode-theme-kind="${kind}"]`).waitFor();
    expect(await accessibilityViolations(frame, 'main'), theme).toEqual([]);
  }
});

test('a wallet is reminded in one window of two, renews, and is signed out of both', () =>
  renewalJourney(editor, server));
