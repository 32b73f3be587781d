import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Editor, startEditor } from '../support/editor.ts';
import { packagedExample } from '../support/kit.ts';
import { chooseAccount, finishCheckout } from '../support/sandbox-pages.ts';
import { startTestServer, type TestServer } from '../support/server.ts';
import { expectToFitScreen } from '../support/wide-font.ts';
import { customerOf, modelAnswer, PASSWORD, patiently, project } from './customer.ts';

const SPECFLOW = 'specflow.specflow';
const EXAMPLE = 'example.word-count';

let server: TestServer;
let exampleServer: TestServer;
let editor: Editor;
let customer: ReturnType<typeof customerOf>;

beforeAll(async () => {
  exampleServer = await startTestServer({
    PRODUCT_NAME: 'Word Count',
    CLIENT_ID: 'word-count',
    EXTENSION_ID: EXAMPLE,
    CARD_PRICE_CENTS: '300',
    YEARLY_PRICE_CENTS: '3000',
  });
  const { keys } = await (await exampleServer.fetch('/.well-known/jwks.json')).json();
  let example: string;
  [example, server] = await Promise.all([packagedExample(keys), startTestServer()]);
  editor = await startEditor({
    serverUrl: server.url,
    files: { ...project, 'note.txt': 'one two three\nfour five\n' },
    // The note counts as source, and Plan Phase would ask before it sends that.
    settings: { 'wordCount.serverUrl': exampleServer.url, 'specflow.model.sendSourceCode': 'always' },
    extensions: [example],
  });
  customer = customerOf(editor);
});

afterAll(async () => {
  await editor?.close();
  await Promise.all([server?.stop(), exampleServer?.stop()]);
});

function exampleShows(label: string) {
  const text = async () => (await editor.statusBarItem(EXAMPLE).textContent())?.trim();
  return expect.poll(text, patiently).toBe(`Word Count: ${label}`);
}

async function subscriptionsOn(someServer: TestServer) {
  return (await someServer.sql('SELECT * FROM subscriptions')).length;
}

function openNote() {
  return editor.evaluate(async ({ Uri, window, workspace }) => {
    await window.showTextDocument(Uri.joinPath(workspace.workspaceFolders[0].uri, 'note.txt'));
  });
}

/** The host that the test extension is in. The API shows it only the extensions of that same host. */
function describeHost() {
  return editor.evaluate(
    ({ extensions }, ids) => ({
      isWebWorker: typeof WorkerGlobalScope === 'function',
      isNode: typeof process === 'object',
      active: ids.filter((id) => extensions.getExtension(id)?.isActive),
    }),
    [SPECFLOW, EXAMPLE],
  );
}

// The tests are one story, so that the editor starts once.
test('the example sells its own license on its own server, and SpecFlow beside it stays as it was', async () => {
  await customer.connect('GitHub', 'github-one');
  await exampleShows('Signed out');
  await editor.tidy();
  expect(await describeHost()).toEqual({ isWebWorker: false, isNode: true, active: [SPECFLOW, EXAMPLE] });

  await openNote();
  await editor.runCommand('Word Count: Count Words');
  const panel = editor.webview(EXAMPLE);
  await panel.getByText('Counting words needs Pro.').waitFor();
  await panel.getByText('$3').first().waitFor();
  expect(await panel.locator('body').innerText()).not.toMatch(/SpecFlow|\$5|phase/i);
  await panel.getByRole('button', { name: 'Pay with Card' }).click();
  const browser = await editor.externalPage(() =>
    panel.getByRole('button', { name: 'Continue with Google' }).click(),
  );
  await chooseAccount(browser, 'google-one');
  await browser.getByText('$3.00').first().waitFor();
  expect(await browser.locator('body').innerText()).toContain('Word Count');
  await finishCheckout(browser);

  await exampleShows('Pro');
  await customer.isTold('Words: 5');
  await customer.seesStatus('Free');
  expect([await subscriptionsOn(exampleServer), await subscriptionsOn(server)]).toEqual([1, 0]);

  await editor.runCommand('Word Count: Show License Status');
  await editor.quickInput().getByText('Google').first().waitFor();
  expect(await editor.quickInput().innerText()).not.toMatch(/SpecFlow|GitHub/);
  await editor.page.keyboard.press('Escape');
  await editor.runCommand('SpecFlow: Show License Status');
  await editor.quickInput().getByText('GitHub').first().waitFor();
  await editor.tidy();
});

test('moved to the web extension host, each finds its own session in the secrets', async () => {
  await editor.evaluate(
    ({ workspace }, kinds) => workspace.getConfiguration().update('remote.extensionKind', kinds, true),
    Object.fromEntries([SPECFLOW, EXAMPLE, 'specflow-tests.test-extension'].map((id) => [id, ['web']])),
  );
  await editor.reload();
  await customer.seesStatus('Free');
  await exampleShows('Pro');
  expect(await describeHost()).toEqual({ isWebWorker: true, isNode: false, active: [SPECFLOW, EXAMPLE] });
});

test('in the web extension host, phase 2 leads through sign-in and payment to its plan', async () => {
  await customer.disconnect();
  await customer.seesStatus('Signed out');
  await editor.model.turnOn(modelAnswer);
  // The browser sees only its own requests, and so none that the Node host makes.
  const askedByBrowser: string[] = [];
  editor.page.on('request', (request) => askedByBrowser.push(request.url().split('?')[0]));

  await customer.planFromPalette(2);
  await editor.webview().getByText('Phase 2 needs Pro.').waitFor();
  const browser = await customer.payByCardWith('X');
  await chooseAccount(browser, 'x-one');
  await finishCheckout(browser);
  await customer.seesStatus('Pro');
  await customer.getsOnePlanForPhase2();

  expect(askedByBrowser).toContain(`${server.url}/oauth/token`);
  expect(askedByBrowser).toContain(`${server.url}/api/license`);
  expect([await subscriptionsOn(exampleServer), await subscriptionsOn(server)]).toEqual([1, 1]);
});

test("the example's Disconnect and Connect leave SpecFlow's license alone", async () => {
  await editor.tidy();
  await exampleShows('Pro');
  await editor.runCommand('Word Count: Disconnect');
  await exampleShows('Signed out');
  await editor.runCommand('Word Count: Connect');
  const google = editor.webview(EXAMPLE).getByRole('button', { name: 'Continue with Google' });
  await chooseAccount(await editor.externalPage(() => google.click()), 'google-one');
  await exampleShows('Pro');
  await customer.seesStatus('Pro');
});

/** Buys a year of the example, and returns the file that its account page gives. */
async function downloadLicenseFile(email: string) {
  async function post(path: string, body: object, token = '') {
    const headers = { 'Content-Type': 'application/json', Authorization: `Bearer ${token}` };
    return (await exampleServer.fetch(path, { method: 'POST', headers, body: JSON.stringify(body) })).json();
  }
  const { token } = await post('/auth/email/register', { email, password: PASSWORD });
  const { url } = await post('/api/checkout', { plan: 'year' }, token);
  await fetch(url, { method: 'POST', body: new URLSearchParams({ action: 'pay' }) });

  const page = await editor.context.newPage();
  await page.setViewportSize({ width: 360, height: 800 });
  await page.goto(`${exampleServer.url}/sign-in/email`);
  await page.getByLabel('Email').fill(email);
  await page.getByLabel('Password').fill(PASSWORD);
  await page.getByRole('button', { name: 'Sign in' }).click();
  const link = page.getByRole('link', { name: 'Download license file' });
  const [download] = await Promise.all([page.waitForEvent('download'), link.click()]);
  await expectToFitScreen(page, 'account with a license file');
  return readFileSync(await download.path(), 'utf8');
}

async function picture(name: string) {
  const folder = process.env.SPECFLOW_SCREENSHOTS;
  if (folder) await editor.page.screenshot({ path: join(folder, `license-file-${name}.png`) });
}

test('with the server stopped, a license file resumes the blocked command', async () => {
  await editor.tidy();
  const text = await downloadLicenseFile('ada@example.com');
  await editor.runCommand('Word Count: Disconnect');
  await exampleShows('Signed out');
  await exampleServer.stop();
  await editor.tidy();

  await openNote();
  await editor.runCommand('Word Count: Count Words');
  await editor.webview(EXAMPLE).getByRole('button', { name: 'Enter License File' }).click();
  await editor.quickPickItems().first().waitFor();
  await picture('panel');
  await editor.pick('Paste its text');
  await editor.answer('Paste all of the license file', text.slice(0, 400));
  await customer.isTold('The license file is incomplete', 'Try Again');
  const path = join(editor.workspaceDir, 'from notepad.txt');
  writeFileSync(path, `\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  await editor.answer('Download it from', 'Dear Ada, here it is');
  await customer.isTold('That is not a license file', 'Try Again');
  await editor.pick('Choose the file');
  await editor.quickInput().getByText('from notepad.txt').click();
  await customer.isTold('Words: 5');
  await exampleShows('Pro (license file)');

  await editor.runCommand('Word Count: Show License Status');
  await editor.quickInput().getByText('ada@example.com').waitFor();
  await picture('status');
  await editor.pick('Remove License File');
  await customer.answerDialog('Remove');
  await exampleShows('Signed out');

  await editor.runCommand('Word Count: Show License Status');
  await editor.pick('Enter License File');
  await editor.pick('Paste its text');
  await editor.answer('Paste all of the license file', `Here it is:\n${text.replace(/^/gm, '> ')}`);
  await exampleShows('Pro (license file)');

  await editor.runCommand('SpecFlow: Enter License File');
  await customer.isTold('takes no license files');
});
