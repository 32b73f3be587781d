import { globSync } from 'node:fs';
import type { Locator } from 'playwright-core';
import { expect } from 'vitest';
import { EMPTY_ID, SEEDED_PRICE } from '../../sandbox/near/accounts.ts';
import { payWithWallet, signInWithWallet } from '../server/wallet-pages.ts';
import type { Editor } from '../support/editor.ts';
import { checkoutEmail, chooseAccount, finishCheckout } from '../support/sandbox-pages.ts';
import type { TestServer } from '../support/server.ts';
import { customerOf, patiently } from './customer.ts';

/** Needs one plan in the signed-out history, and no other data on the machine. */
export async function dataJourney(editor: Editor, server: TestServer) {
  const customer = customerOf(editor);
  const storedItems = () => globSync('**/specflow.specflow/users/*/*.*.json', { cwd: editor.profileDir });
  const sessions = () => server.sql("SELECT id FROM sessions WHERE kind = 'client'");

  await customer.planFromPalette(2);
  const browser = await customer.payByCardWith('Google');
  await chooseAccount(browser, 'google-one');
  expect(await checkoutEmail(browser)).toBe('google-one@example.com');
  await finishCheckout(browser);
  await customer.getsOnePlanForPhase2();
  await customer.isTold('1 item from when you were signed out (1 plan history entry)', 'Import');
  await customer.isTold('Imported 1 item.');
  await expect.poll(storedItems, patiently).toHaveLength(2);

  await editor.runCommand('SpecFlow: Disconnect');
  await editor.dialog('2 plan history entries').getByText('your account and license stay').waitFor();
  await customer.answerDialog('Keep Data');
  await customer.isTold('Signed out of SpecFlow');
  expect(await sessions()).toEqual([]);

  // A second user has no data, so the command ends with no dialog to answer.
  await customer.connect('GitHub', 'github-two');
  await editor.executeCommand('specflow.disconnect');
  expect(storedItems()).toHaveLength(2);

  await customer.connect('Google', 'google-one', 'Pro');
  const menu = editor.page.locator('.monaco-menu');
  await editor.page.locator('.activitybar [aria-label^="Accounts"]').first().click();
  await menu.getByText('Google One (SpecFlow)').hover();
  await menu.getByText('Sign Out').click({ delay: 200 });
  await customer.answerDialog('Sign Out');
  await editor.dialog('2 plan history entries').waitFor();
  await customer.answerDialog('Clean Data');
  await customer.seesStatus('Signed out');
  await expect.poll(storedItems, patiently).toEqual([]);
  await expect.poll(sessions, patiently).toEqual([]);
  expect(customer.plans()).toHaveLength(1);
}

export async function secretCodeJourney(editor: Editor, server: TestServer) {
  const customer = customerOf(editor);
  const name = '$(zap) [x](command:y) <img src=x>';
  await customer.plan(2);
  await customer.click('Pay with Card');
  const page = await customer.leaveBy('Continue with a secret code');
  const press = (name: string) => page.getByRole('button', { name }).click();
  await page.getByText('Get a secret code').click();
  await page.getByLabel('Name').fill(name);
  await press('Next');
  await page.getByLabel('Or write your own').fill('Best bug?');
  await page.getByLabel('Answer').fill('A moth');
  await press('Make my code');
  await page.getByLabel('I have saved it').check();
  await press('Create account');
  await finishCheckout(page, 'pay', 'receipts@example.com');
  await customer.getsOnePlanForPhase2();

  const textOf = async (place: Locator) => (await place.innerText()).replaceAll('\u200b', '');
  await editor.executeCommand('specflow.connect');
  await editor.webview().getByText(`Signed in as ${name}`).waitFor();
  await editor.page.bringToFront();
  await editor.statusBarItem().hover();
  expect(await textOf(editor.page.locator('.monaco-hover').filter({ hasText: 'Account:' }))).toContain(name);
  await editor.runCommand('SpecFlow: Show License Status');
  expect(await textOf(editor.quickPickItems().filter({ hasText: 'Secret code' }))).toContain(name);

  const [user] = await server.sql('SELECT id FROM users WHERE display_name = ?', name);
  const opened = editor.context.waitForEvent('request', (request) => request.url().includes('/account'));
  await editor.pick('Manage Account');
  expect((await opened).url()).toBe(`${server.url}/account?user=${user?.id}`);
}

export async function reportJourney(editor: Editor, server: TestServer) {
  const customer = customerOf(editor);
  const reports = () => server.sql<Record<string, string>>('SELECT * FROM error_reports');
  await editor.executeCommand('specflow.connect');
  await server.sql('ALTER TABLE one_time_secrets RENAME TO missing');
  try {
    await customer.click('Continue with GitHub');
    await customer.seesHeading('That did not work');
  } finally {
    await server.sql('ALTER TABLE missing RENAME TO one_time_secrets');
  }
  const [error] = await server.sql('SELECT id FROM errors ORDER BY created_at_ms DESC');
  await customer.isTold(`id ${error?.id}`, 'Report');
  await editor.quickInput().getByPlaceholder('What were you doing?').waitFor();
  expect(await reports()).toEqual([]);
  await editor.answer('What were you doing?', `Using sk-abcdefgh12345678 in ${editor.workspaceDir}`);
  await customer.isTold('was sent');
  const [report] = await reports();
  expect(report).toMatchObject({ error_id: error?.id, description: 'Using [removed] in [path]' });
  expect(report?.details).toContain('(dist/');
  expect(report?.details).not.toContain(editor.profileDir);
}

/** Leaves the test extension's link with a second window, so nothing can follow it without a reload. */
export async function renewalJourney(editor: Editor, server: TestServer) {
  const customer = customerOf(editor);
  const chain = server.sandbox.near.controls;
  const reminder = 'Your prepaid SpecFlow Pro ends on';
  chain.asOwner('grant', { account_id: EMPTY_ID, days: 3 });
  chain.mint(EMPTY_ID, SEEDED_PRICE);
  await editor.executeCommand('specflow.connect');
  await signInWithWallet(await customer.leaveBy('Continue with a NEAR wallet'), EMPTY_ID);
  const terms = editor.webview().getByText('Prepaid until');
  const termsBefore = await terms.innerText();
  await customer.isTold(reminder);

  const second = await editor.openWindow();
  await second.statusBarItem().getByText('SpecFlow: Pro').waitFor();
  await editor.page.bringToFront();
  await editor.page.locator('[id="status.notifications"]').click();
  const page = await editor.externalPage(() =>
    customer.notifications(reminder).getByText('Renew', { exact: true }).first().click(),
  );
  await customer.seesHeading('Continue in your browser');
  await payWithWallet(page);
  expect(await terms.innerText()).not.toBe(termsBefore);
  expect(chain.usdcBalance(EMPTY_ID)).toBe(0n);

  await editor.executeCommand('specflow.disconnect');
  await second.statusBarItem().getByText('Signed out').waitFor();
  await expect.poll(() => customer.log().match(/Reminded of/g), patiently).toHaveLength(1);
  // In a browser a window hears of no change to a secret, so it learns of this one when it next looks.
  await editor.statusBarItem().click();
  await editor.pick(/Refresh|Connect/);
  await customer.seesStatus('Signed out');
}
