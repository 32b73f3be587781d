// Two ways to buy from an author's sandbox. Each gives a license token for the example's server.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packFolder } from '../../scripts/build/vsix.ts';
import { startService } from '../../scripts/processes.ts';
import { launchBrowser, newPage } from '../support/browser.ts';
import { temporaryFolder } from '../support/builds.ts';
import { startEditor } from '../support/editor.ts';
import { chooseAccount, finishCheckout } from '../support/sandbox-pages.ts';
import { zipEntries } from '../support/zip.ts';

const EXTENSION_ID = 'acme.greeter';

async function pay(page): Promise<void> {
  await page.getByText('$3.00').first().waitFor();
  assert.match(await page.locator('body').innerText(), /Greeter/);
  await finishCheckout(page);
}

/** With the packaged extension, which has no node_modules to fall back on, in a real VS Code. */
export async function buyInEditor({ cwd }, serverUrl: string): Promise<string> {
  const vsixPath = join(temporaryFolder(), 'greeter.vsix');
  await packFolder(cwd, vsixPath);
  const packed = [...zipEntries(readFileSync(vsixPath))].map(([path]) => path);
  assert.deepEqual(
    packed.filter((path) => path.includes('.specflow')),
    [],
  );

  await using running = new AsyncDisposableStack();
  const options = { serverUrl, settings: { 'greeter.serverUrl': serverUrl }, extensions: [vsixPath] };
  const editor = running.adopt(await startEditor(options), (editor) => editor.close());
  await editor.statusBarItem(EXTENSION_ID).waitFor();
  await editor.runCommand('Hello World');
  const panel = editor.webview(EXTENSION_ID);
  await panel.getByRole('button', { name: 'Pay with Card' }).click();
  const page = await editor.externalPage(() =>
    panel.getByRole('button', { name: 'Continue with Google' }).click(),
  );
  await chooseAccount(page, 'google-one');
  await pay(page);
  await editor.findNotification('Hello from Greeter!');
  return await editor.evaluate(
    ({ extensions }, id) => extensions.getExtension(id).exports.getLicenseToken('word-count-api'),
    EXTENSION_ID,
  );
}

export async function buyWithClient({ cwd, env }, serverUrl: string): Promise<string> {
  await using running = new AsyncDisposableStack();
  cpSync(join(import.meta.dirname, 'buyer.mjs'), join(cwd, 'buyer.mjs'));
  const buyer = running.adopt(startService('node', ['buyer.mjs', serverUrl], { cwd, env }), (buyer) =>
    buyer.stop(),
  );
  const [, signInUrl] = await buyer.waitFor(/Open (\S+)(?=\r?\n)/);

  const page = await newPage(running.adopt(await launchBrowser(), (browser) => browser.close()));
  await page.goto(signInUrl);
  await page.getByRole('button', { name: 'Continue', exact: true }).click();
  await chooseAccount(page, 'google-one');
  await page.getByRole('button', { name: 'Approve' }).click();
  await pay(page);
  assert.equal((await buyer.waitFor(/Bought: (.*)\./))[1], 'pro by card');
  return (await buyer.waitFor(/Token: (\S+)(?=\r?\n)/))[1];
}
