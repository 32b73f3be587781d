// `npm run screenshots` retakes the manual's pictures in docs/images/, from a real VS Code on the sandbox.
import { join } from 'node:path';
import type { Locator, Page } from 'playwright-core';
import { rootDir } from '../scripts/paths.ts';
import { newAdminPassword, resetAdminPassword } from '../worker/admin/credentials.ts';
import setUpRun from './support/global-setup.ts';
import { crowd } from './worker/admin/crowd.ts';

// The builds read the run's folder as they load.
process.on('exit', setUpRun());
const { writeFiles } = await import('./support/builds.ts');
const { startEditor } = await import('./support/editor.ts');
const { chooseAccount, finishCheckout } = await import('./support/sandbox-pages.ts');
const { startTestServer } = await import('./support/server.ts');

const PLAN = '.planning/phases/01-recipe-storage/01-01-PLAN.md';
const MARGIN_PX = 20;
const MAX_HEIGHT_PX = 900;
const TITLE_BAR_PX = 33;

await using parts = new AsyncDisposableStack();
const server = await startTestServer({
  YEARLY_PRICE_CENTS: '4800',
  LIFETIME_PRICE_CENTS: '14900',
  TEAM_SEAT_PRICE_CENTS: '500',
});
parts.defer(server.stop);
const editor = await startEditor({
  serverUrl: server.url,
  settings: { 'editor.minimap.enabled': false, 'editor.wordWrap': 'on', 'breadcrumbs.enabled': false },
});
parts.defer(editor.close);
const { page, executeCommand } = editor;
const row = (text: string | RegExp) => page.locator('.monaco-list-row:visible').filter({ hasText: text });

async function save(
  name: string,
  from: Page,
  clip?: { x: number; y: number; width: number; height: number },
) {
  await from.mouse.move(0, 0);
  await from.waitForTimeout(700);
  await from.screenshot({ path: join(rootDir, `docs/images/${name}.png`), clip, fullPage: from !== page });
  console.log(`docs/images/${name}.png`);
}

/** Leaves out the title bar, which names a temporary folder. */
function saveWindow(name: string, bottom = page.viewportSize().height) {
  return save(name, page, { x: 0, y: TITLE_BAR_PX, width: 1000, height: bottom - TITLE_BAR_PX });
}

async function saveAround(name: string, part: Locator, topMargin = MARGIN_PX) {
  const { x, y, width, height } = await part.boundingBox();
  await save(name, part.page(), {
    x: x - MARGIN_PX,
    y: y - topMargin,
    width: width + 2 * MARGIN_PX,
    height: Math.min(height + topMargin + MARGIN_PX, MAX_HEIGHT_PX),
  });
}

async function openPlan(height: number) {
  await editor.tidy();
  await page.setViewportSize({ width: 1000, height });
  await editor.evaluate(async ({ Uri, window, workspace }, path) => {
    await window.showTextDocument(Uri.joinPath(workspace.workspaceFolders[0].uri, path));
  }, PLAN);
  await page.locator('.codelens-decoration a', { hasText: 'Verify' }).first().waitFor();
}

async function plan() {
  await openPlan(480);
  await executeCommand('specflow.phases.focus');
  await row(/1: Recipe Storage/)
    .locator('.monaco-tl-twistie.collapsed')
    .click();
  await executeCommand('workbench.action.focusActiveEditorGroup');
  await saveWindow('plan');
}

async function checks() {
  const sound = editor.readFile(PLAN);
  writeFiles(editor.workspaceDir, { [PLAN]: sound.replace('REC-02', 'REC-20') });
  try {
    await openPlan(560);
    await executeCommand('workbench.action.closeSidebar');
    await executeCommand('workbench.actions.view.problems');
    await row('01-01 names REC-20').waitFor();
    await saveWindow('checks', 400);
  } finally {
    writeFiles(editor.workspaceDir, { [PLAN]: sound });
    await executeCommand('workbench.action.closePanel');
  }
}

async function testing() {
  await openPlan(560);
  await page.locator('.codelens-decoration a', { hasText: 'Verify' }).first().click();
  const answer = (text: string, name: string) => editor.dialog(text).getByRole('button', { name }).click();
  await answer('node --test', 'Run');
  await answer('remove-recipe.js', 'Run');
  await answer('The comment', 'It Passes');
  await executeCommand('workbench.view.testing.focus');
  await row('Remove a recipe').locator('.codicon-testing-failed-icon').first().waitFor();
  await executeCommand('notifications.clearAll');
  await executeCommand('workbench.action.closePanel');
  await saveWindow('testing', 300);
}

async function upgrade() {
  await editor.tidy();
  // With no model, the panel would lead with a warning.
  await editor.model.turnOn('');
  await page.setViewportSize({ width: 1000, height: 900 });
  await executeCommand('workbench.action.closeSidebar');
  void executeCommand('specflow.planPhase', '2').catch(() => {});
  const button = (name: string) => editor.webview().getByRole('button', { name, exact: true });
  await button('Pay with Card').waitFor();
  await saveAround('upgrade-panel', editor.webview().getByRole('main'), -MARGIN_PX);

  await button('Pay with Card').click();
  const tab = await editor.externalPage(() => button('Continue with GitHub').click());
  await chooseAccount(tab, 'github-one');
  await finishCheckout(tab);
  await editor.statusBarItem().getByText('SpecFlow: Pro').waitFor();
}

async function openTab(path: string, width: number) {
  const tab = await editor.context.newPage();
  await tab.setViewportSize({ width, height: 800 });
  await tab.goto(server.url + path);
  return tab;
}

async function account() {
  await editor.tidy();
  const tab = await openTab('/account', 800);
  const gitHub = tab.getByText('Continue with GitHub');
  await gitHub.waitFor();
  await saveAround('sign-in', tab.getByRole('main'));
  await gitHub.click();
  await chooseAccount(tab, 'github-one');
  await tab.waitForURL(`${server.url}/account*`);
  await saveAround('account', tab.getByRole('main'));
}

async function dashboard() {
  const { password, passwordHash } = await newAdminPassword();
  for (const { sql, params } of resetAdminPassword(passwordHash, Date.now()))
    await server.sql(sql, ...params);
  for (const sql of crowd(1001, 1300, Date.now())) await server.sql(sql);
  const tab = await openTab('/admin', 1100);
  await tab.getByLabel('Username', { exact: true }).fill('admin');
  await tab.getByLabel('Password', { exact: true }).fill(password);
  await tab.getByRole('button', { name: 'Sign in', exact: true }).click();
  await tab.getByText('Monthly revenue').first().waitFor();
  await save('dashboard', tab, { x: 0, y: 0, width: 1100, height: 800 });
}

await executeCommand('workbench.action.closeAuxiliaryBar');
for (const scene of [plan, checks, testing, upgrade, account, dashboard]) {
  try {
    await scene();
  } catch (error) {
    await editor.keepScreenshot(scene.name);
    console.error(`The scene "${scene.name}" failed. See test-results/${scene.name}.png.`, error);
    process.exitCode = 1;
    await page.keyboard.press('Escape');
  }
}
