import { existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { STAND_IN_MODEL, startModel } from '../../sandbox/model.ts';
import { temporaryFolder, writeFiles } from '../support/builds.ts';
import { type Editor, startEditor } from '../support/editor.ts';
import { chooseAccount, finishCheckout } from '../support/sandbox-pages.ts';
import { startTestServer, type TestServer } from '../support/server.ts';
import { startProvider } from '../unit/planning/oidc.ts';
import { answerOf, PLAN, ROADMAP_DRAFT, verifyPlanStructure } from '../unit/planning/support.ts';
import { customerOf, patiently } from './customer.ts';
import { addVirtualFolder } from './virtual-folder.ts';

const ODD_NAME = '$(zap) [x](command:a) <img src=x>';
const files = {
  '.planning/ROADMAP.md': `## Phase 0: Spike ✅\n## Phase 1: Shell\n**Goal**: It starts\n## Phase 1.5: \`${ODD_NAME}\`\n## Phase 2: Sync\n**Goal**: Notes match`,
  '.gitignore': 'ignored.ts',
  'src/app.ts': '',
  'src/ignored.ts': '',
};
const SHELL_PLAN = '.planning/phases/01-shell/01-01-PLAN.md';

let server: TestServer;
let editor: Editor;

beforeAll(async () => {
  server = await startTestServer();
  editor = await startEditor({
    serverUrl: server.url,
    files,
    asWorkspace: true,
    settings: { 'files.autoSave': 'off', 'specflow.model.sendSourceCode': 'always' },
  });
});

afterEach(async ({ task }) => {
  if (task.result?.state === 'fail') await editor.keepScreenshot(task.name);
  await editor.tidy();
  editor.resetWorkspace(files);
});

afterAll(async () => {
  await editor?.close();
  await server?.stop();
});

const plan = (phase) => editor.executeCommand('specflow.planPhase', phase);
const notification = (text) => editor.findNotification(text);

const textOf = async (locator) => (await locator.innerText()).replaceAll('\u200b', '');

const viewRow = (text) => editor.page.locator('.part.sidebar .monaco-list-row').filter({ hasText: text });
const codeLens = (text) => editor.page.locator('.codelens-decoration a').filter({ hasText: text });
const roadmapOrPlan = (prompt) =>
  prompt.includes('into a roadmap') ? JSON.stringify(ROADMAP_DRAFT) : answerOf(PLAN);

function expectSoundPlan() {
  expect(editor.readFile(SHELL_PLAN)).toContain(PLAN.objective);
  expect(verifyPlanStructure({ key: editor.workspaceDir }, SHELL_PLAN)).toMatchObject({ valid: true });
}

async function connect(api, key) {
  void editor.executeCommand('specflow.connectModel');
  await editor.pick('Other endpoint');
  await editor.answer('The API’s address', api.url);
  await editor.answer('The API key for', key);
}

async function untilTestEnds(starting) {
  const standIn = await starting;
  onTestFinished(async () => {
    await editor.executeCommand('specflow.disconnectModel');
    await standIn.close();
  });
  return standIn;
}

test('an empty folder is no dead end, even with no model', async () => {
  editor.resetWorkspace({});
  await editor.executeCommand('workbench.action.openWalkthrough', 'specflow.specflow#start');
  await editor.executeCommand('workbench.action.closeSidebar');
  const page = editor.page.frameLocator('iframe.webview.ready').frameLocator('#active-frame');
  await page.getByRole('heading', { name: 'Use the model you have' }).waitFor();
  await editor.executeCommand('specflow.phases.focus');
  await editor.page.locator('.part.sidebar').getByRole('button', { name: 'Create Roadmap' }).waitFor();
  await plan(1);
  await (await notification('has no .planning/ROADMAP.md'))
    .getByRole('button', { name: 'Create Roadmap' })
    .click();
  await editor.answer('What do you want to build?', 'A notes app: tags, search');
  await notification('Wrote a starter roadmap with 4 phases');
  await viewRow(/3: Search.*Pro/).waitFor();
  await editor.tab('ROADMAP.md').waitFor();
});

test('with no model, a picked phase becomes an outline, and a second run asks first', async () => {
  await editor.runCommand('SpecFlow: Plan Phase');
  await editor
    .quickPickItems()
    .filter({ hasText: /Phase 2: Sync.*Pro/ })
    .waitFor();
  expect(await textOf(editor.quickPickItems().filter({ hasText: 'Phase 1.5' }))).toContain(ODD_NAME);
  await editor.answer('Which phase?', '01');
  await editor.tab('01-01-PLAN.md').waitFor();
  await notification('Wrote an outline for Phase 1: Shell');
  expect(editor.readFile(SHELL_PLAN)).toContain('This is an outline');

  const again = plan('phase 01');
  await editor.dialog('already has a plan').getByRole('button', { name: 'Replace' }).click();
  await again;
  expect(readdirSync(join(editor.workspaceDir, SHELL_PLAN, '..'))).toEqual(['01-01-PLAN.md']);
});

test('a linked folder is refused', async () => {
  const outside = temporaryFolder();
  symlinkSync(outside, join(editor.workspaceDir, '.planning/phases'), 'junction');
  await plan(1);
  await notification('.planning/phases is a symbolic link');
  expect(readdirSync(outside)).toEqual([]);
});

test('the model sees the project, and is asked again after a bad answer', async () => {
  const answers = ['Gladly!', answerOf(PLAN)];
  await editor.model.turnOn(() => answers.shift());
  await plan('shell');
  await notification('Wrote the plan for Phase 1: Shell');
  expect(editor.readFile(SHELL_PLAN)).toContain(PLAN.objective);
  expect(editor.model.prompts[0]).toMatch(/It starts[\s\S]*src\/app\.ts/);
  expect(editor.model.prompts[0]).not.toContain('ignored.ts');
});

test('source code is shown first, and sent only after one question that no workspace can answer', async () => {
  const setSending = (value) =>
    editor.evaluate(
      ({ workspace }, to) => workspace.getConfiguration().update('specflow.model.sendSourceCode', to, true),
      value,
    );
  const withCode = {
    ...files,
    'src/shell.ts': 'export const THE_CODE = 1;',
    '.vscode/settings.json': '{ "specflow.model.sendSourceCode": "always" }',
  };
  editor.resetWorkspace(withCode);
  await setSending('ask');
  onTestFinished(() => setSending('always'));
  await editor.model.turnOn(JSON.stringify(PLAN));
  await editor.executeCommand('specflow.showContext', 1);
  const shown = await editor.evaluate(({ window }) => window.activeTextEditor.document.getText());
  await notification('asks before it sends source code');

  const planning = plan(1);
  const question = editor.dialog('to Scripted model?');
  await question.getByText('model provider “specflow-tests”').waitFor();
  expect(editor.model.prompts).toEqual([]);
  await question.getByRole('button', { name: 'Send Code' }).click();
  await planning;
  editor.resetWorkspace(withCode);
  await plan(1);
  expect(shown).toContain('THE_CODE');
  expect(editor.model.prompts).toEqual([shown, shown]);

  await editor.executeCommand('specflow.showContext', 1);
  await (await notification('Ask About Code Again'))
    .getByRole('button', { name: 'Ask About Code Again' })
    .click();
  editor.resetWorkspace(withCode);
  const again = plan(1);
  await question.getByRole('button', { name: 'Plan Without Code' }).click();
  await again;
  expect(editor.model.prompts[2]).not.toContain('THE_CODE');
});

test('Cancel stops the model and writes nothing', async () => {
  const asked = Promise.withResolvers<AbortSignal>();
  await editor.model.turnOn((_prompt, cancelled) => {
    asked.resolve(cancelled);
    return new Promise((resolve) => cancelled.addEventListener('abort', () => resolve(answerOf(PLAN))));
  });
  const planning = plan(1);
  const cancelled = await asked.promise;
  await (await notification('Asking Scripted model')).getByRole('button', { name: 'Cancel' }).click();
  await planning;
  await expect.poll(() => cancelled.aborted, { timeout: 30_000 }).toBe(true);
  expect(existsSync(join(editor.workspaceDir, '.planning/phases'))).toBe(false);
});

test('a model that fails leaves the choice of an outline', async () => {
  await editor.model.turnOn(() => Promise.reject(new Error('overloaded')));
  await plan(1);
  await (await notification('overloaded')).getByRole('button', { name: 'Write an Outline' }).click();
  await editor.tab('01-01-PLAN.md').waitFor();
  expect(editor.readFile(SHELL_PLAN)).toContain('This is an outline');
});

test('chat helps with a wrong phase, shows names as text, and links the plan', async () => {
  await editor.model.turnOn(answerOf(PLAN));
  const help = await editor.chat('@specflow /plan-phase 9');
  await help.getByText('has no phase "9"').waitFor();
  // Chat draws an answer a few words at a time.
  await expect.poll(() => textOf(help), patiently).toContain(ODD_NAME);
  const done = await editor.chat('@specflow /plan-phase 1');
  await done.getByText('01-01-PLAN.md').waitFor();
  // The plan opens after the answer. Left to open later, its tab would pass for that of the next test.
  await editor.tab('01-01-PLAN.md').waitFor();
  expect(editor.readFile(SHELL_PLAN)).toContain(PLAN.objective);
});

test('an empty folder becomes a roadmap in chat, and then a plan from the CodeLens', async () => {
  editor.resetWorkspace({});
  await editor.model.turnOn(roadmapOrPlan);
  await (await editor.chat('@specflow /new-roadmap Notes for students')).getByText('PROJECT.md').waitFor();
  expect(editor.readFile('.planning/PROJECT.md')).toContain('Notes for students');
  await codeLens('Plan Phase 2 (Pro)').waitFor();
  await codeLens('Plan Phase 1').click();
  await editor.tab('01-01-PLAN.md').waitFor();
  expectSoundPlan();
  await viewRow('1 plan by Scripted model').first().waitFor();
  await viewRow(/1: Shell.*Planned/).click();
  await codeLens('1 plan').waitFor();
});

test('an empty folder becomes a roadmap and a plan through a connected model', async () => {
  editor.resetWorkspace({});
  await editor.model.turnOn('not this model');
  const api = await untilTestEnds(
    startModel({ accepts: (key) => key === 'right-key', answer: roadmapOrPlan }),
  );
  await connect(api, 'wrong-key');
  await editor.quickInput().getByText('The key may be wrong').waitFor();
  await editor.page.keyboard.press('Escape');
  await connect(api, ' right-key ');
  await editor.pick(STAND_IN_MODEL);
  await notification('Connected.');

  await editor.executeCommand('specflow.createRoadmap', 'Notes for students');
  api.failNext('ends-early');
  await plan(1);
  await notification('broke off before its end');
  expect(existsSync(join(editor.workspaceDir, SHELL_PLAN))).toBe(false);
  await plan(1);
  expectSoundPlan();
  expect(editor.model.prompts).toEqual([]);

  const choosing = editor.executeCommand('specflow.chooseModel');
  await editor
    .quickPickItems()
    .filter({ hasText: /stand-in-1.*In use/ })
    .waitFor();
  await editor.pick('Scripted model');
  await choosing;
  editor.resetWorkspace(files);
  await plan(1);
  expect([editor.model.prompts.length, api.prompts.length]).toEqual([2, 3]);
});

test('a model is connected by a code, renewed where it signed in, and disconnected', async () => {
  await editor.model.turnOff();
  const provider = await untilTestEnds(startProvider());
  const api = await untilTestEnds(startModel({ accepts: provider.accepts, answer: roadmapOrPlan }));
  const configure = (settings) =>
    editor.evaluate(async ({ workspace }, values) => {
      for (const [name, value] of Object.entries(values))
        await workspace.getConfiguration('specflow.model.oauth').update(name, value, true);
    }, settings);
  provider.extras.expires_in = 30;
  await configure({ ...provider.settings, apiUrl: api.apiUrl });
  const connecting = editor.executeCommand('specflow.connectModel');
  await editor.pick('Sign in with a code');
  await provider.decide(/[A-Z]{4}-[A-Z]{4}/.exec(await textOf(await notification('Your sign-in code')))[0]);
  await editor.pick(STAND_IN_MODEL);
  await connecting;

  await configure({ tokenUrl: `${api.url}/token` });
  await plan(1);
  expectSoundPlan();
  expect(provider.requests.at(-1).grant_type).toBe('refresh_token');
  expect(api.requests.map(({ path }) => path)).toEqual(['/v1/models', '/v1/chat/completions']);

  await editor.executeCommand('specflow.disconnectModel');
  await plan(1.5);
  await notification('Wrote an outline for Phase 1.5');
});

test('a phase that is typed but not saved is shown and planned', async () => {
  await editor.evaluate(async ({ Position, Uri, window, workspace }) => {
    const open = await window.showTextDocument(
      Uri.joinPath(workspace.workspaceFolders[0].uri, '.planning/ROADMAP.md'),
    );
    await open.edit((text) => text.insert(new Position(0, 0), '## Phase 1.2: Unsaved\n'));
  });
  await viewRow('1.2: Unsaved').waitFor();
  expect(await textOf(viewRow('1.5: ').first())).toContain(ODD_NAME);
  await codeLens('Plan Phase 1.2').click();
  await editor.tab('01.2-01-PLAN.md').waitFor();
  expect(editor.readFile('.planning/ROADMAP.md')).not.toContain('Unsaved');
  await editor.executeCommand('workbench.action.closeActiveEditor');
  await editor.executeCommand('workbench.action.revertAndCloseActiveEditor');
});

test('a phase is planned from its code, mended, verified until it passes, and ticked in the roadmap', async () => {
  const ROADMAP = 'ROADMAP.md';
  const PLAN_PATH = '.planning/phases/01-recipe-storage/01-01-PLAN.md';
  const COMMAND = 'node --test acceptance/remove-recipe.js';
  const problem = (text) => editor.page.locator('.markers-panel .monaco-list-row').filter({ hasText: text });
  const answer = (text, name) => editor.dialog(text).getByRole('button', { name }).click();
  const seesTest = (state) => viewRow('Remove a recipe').locator(`.codicon-testing-${state}-icon`).waitFor();
  const put = (path, text) => writeFiles(editor.workspaceDir, { [path]: text });
  const type = (path, from, to) =>
    editor.evaluate(
      async ({ Selection, Uri, window, workspace }, { path, from, to }) => {
        const open = await window.showTextDocument(Uri.joinPath(workspace.workspaceFolders[0].uri, path));
        const at = open.document.getText().indexOf(from);
        const [start, end] = [at, at + from.length].map((offset) => open.document.positionAt(offset));
        await open.edit((text) => text.replace(new Selection(start, end), to));
        open.selection = new Selection(start, start);
      },
      { path, from, to },
    );
  const useTool = (name, input) =>
    editor.evaluate(
      async ({ lm }, call) => (await lm.invokeTool(call.name, { input: call.input })).content[0].value,
      { name, input },
    );

  editor.resetWorkspace();
  const roadmap = editor.readFile(`.planning/${ROADMAP}`).replaceAll('\n', '\r\n');
  for (const path of [PLAN_PATH, `.planning/${ROADMAP}`]) rmSync(join(editor.workspaceDir, path));
  put(ROADMAP, roadmap);
  const task = { files: ['src/recipe-box.js'], action: 'Write it', done: 'It is there' };
  const tasks = [
    { ...task, name: 'Remove a recipe', verify: COMMAND },
    { ...task, name: 'Explain it', verify: 'The comment is clear.' },
  ];
  const objective = 'Let a cook delete a recipe';
  await editor.model.turnOn(answerOf({ ...PLAN, objective, tasks, requirements: ['REC-01', 'REC-02'] }));
  await plan(1);
  expect(editor.model.prompts[0]).toContain('export function openRecipeBox(path)');

  await type(PLAN_PATH, 'REC-02', 'REC-20');
  await editor.executeCommand('notifications.clearAll');
  await editor.executeCommand('workbench.actions.view.problems');
  await problem('No plan of phase 1 covers REC-02').waitFor();
  await problem('01-01 names REC-20').waitFor();
  await editor.executeCommand('workbench.action.focusActiveEditorGroup');
  await editor.executeCommand('editor.action.quickFix');
  await editor.page.locator('.action-widget').getByText('Change REC-20 to REC-02').waitFor();
  await editor.page.keyboard.press('Enter');
  await editor.page.locator('.markers-panel').getByText('No problems have been detected').waitFor();
  await editor.executeCommand('workbench.action.files.save');
  await editor.executeCommand('cursorTop');

  await codeLens('Run with Agent').click();
  await editor.page.locator('.interactive-input-part').getByText('Carry out the plan').first().waitFor();
  await editor.executeCommand('workbench.action.chat.newChat');
  await editor.executeCommand('workbench.action.closeAuxiliaryBar');
  await editor.model.turnOff();
  await editor.executeCommand('specflow.runWithAgent');
  await notification('The prompt for 01-01 is copied');
  await editor.executeCommand('notifications.clearAll');
  expect(await useTool('specflow_nextPlan', {})).toContain(COMMAND);

  await codeLens('Verify').click();
  await answer(COMMAND, 'Run');
  await answer('The comment is clear.', 'It Passes');
  await seesTest('failed');
  await editor.executeCommand('specflow.phases.focus');
  await viewRow(/1: Recipe Storage.*Planned/).click();
  await codeLens('1 plan').waitFor();
  const row = viewRow(/1: Recipe Storage.*Planned/).locator('.monaco-icon-label-container');
  expect(await row.evaluate((text) => text.scrollWidth - text.clientWidth)).toBe(0);
  await viewRow(/1: Recipe Storage.*Planned/)
    .locator('.monaco-tl-twistie')
    .click();
  await viewRow('1 of 2 checks passed').waitFor();

  // The same text is not asked about again.
  const remove = 'remove(title) { recipes.delete(title); save(); },';
  put('src/recipe-box.js', editor.readFile('src/recipe-box.js').replace('list:', `${remove} list:`));
  await editor.executeCommand('workbench.view.testing.focus');
  await editor.executeCommand('testing.reRunFailTests');
  await seesTest('passed');
  await type('.planning/STATE.md', 'Project State', 'Unsaved State');
  await (await notification('Every check of 01-01')).getByRole('button', { name: 'Finish Plan' }).click();
  await notification('Phase 1 is done. STATE.md has unsaved edits');
  expect(editor.readFile(ROADMAP)).toBe(roadmap.replace(/\[ \](?= \*\*Phase 1| 01-01)/g, '[x]'));
  expect(editor.readFile(PLAN_PATH.replace('PLAN', 'SUMMARY'))).toContain('2 of 2 checks passed');
  expect(editor.readFile('.planning/STATE.md')).toMatch(/Project State[\s\S]*Ready to execute/);
  expect(await editor.evaluate(({ window }) => window.activeTextEditor.document.getText())).toMatch(
    /Unsaved State[\s\S]*Phase complete/,
  );
  await editor.executeCommand('specflow.phases.focus');
  await viewRow(/1: Recipe Storage.*Done/).waitFor();

  put('.planning/phases/02-search/02-01-PLAN.md', editor.readFile(PLAN_PATH));
  await editor.executeCommand('workbench.action.closePanel');
  const verifying = editor.executeCommand('specflow.verifyPlan');
  await editor.pick('02-01');
  await editor.webview().getByText('Phase 2 needs Pro.').waitFor();
  await editor.evaluate(({ TabInputWebview, window: { tabGroups } }) =>
    tabGroups.close(
      tabGroups.all.flatMap(({ tabs }) => tabs.filter(({ input }) => input instanceof TabInputWebview)),
    ),
  );
  await verifying;
  await editor.executeCommand('workbench.action.closePanel');
  await editor.executeCommand('specflow.phases.focus');
});

test('with no model, one is offered before paying, writes the first Pro plan, and is not yet the account’s', async () => {
  const customer = customerOf(editor);
  const api = await untilTestEnds(startModel({ answer: roadmapOrPlan }));
  await editor.model.turnOff();
  const planning = plan(2);
  await editor.webview().getByText('You have no language model').waitFor();
  await (await notification('You have no language model'))
    .getByRole('button', { name: 'Connect Model' })
    .click();
  await editor.pick('Other endpoint');
  await editor.answer('The API’s address', api.url);
  await editor.answer('The API key for', '');
  await editor.pick(STAND_IN_MODEL);
  await notification('Connected.');
  await editor.executeCommand('notifications.hideList');
  const browser = await customer.payByCardWith('GitHub');
  await chooseAccount(browser, 'github-one');
  await finishCheckout(browser);
  await planning;
  expect(editor.readFile('.planning/phases/02-sync/02-01-PLAN.md')).toContain(PLAN.objective);
  await plan(1);
  expect(editor.readFile(SHELL_PLAN)).toContain('This is an outline');
  await expect.poll(() => viewRow(/ by |Outline/).count(), { timeout: 30_000 }).toBe(2);
  await customer.disconnect();
});

test('a second, virtual folder gets its own roadmap and plans', async () => {
  await editor.evaluate(addVirtualFolder);
  const creating = editor.executeCommand('specflow.createRoadmap', 'A game');
  await editor.pick('In memory');
  await creating;
  await viewRow('1.5: ').first().waitFor();
  await viewRow('1: Foundation').hover();
  await viewRow('1: Foundation').getByRole('button', { name: 'Plan Phase' }).click();
  await editor.tab('01-01-PLAN.md').waitFor();
  await viewRow(/1: Foundation.*Planned/).waitFor();
  const written = await editor.evaluate(({ Uri, workspace }) =>
    workspace.fs.readDirectory(Uri.parse('memory:/.planning/phases/01-foundation')),
  );
  expect(written.map(([name]) => name)).toEqual(['01-01-PLAN.md']);
  expect(existsSync(join(editor.workspaceDir, '.planning/phases'))).toBe(false);

  const planning = plan(1);
  await editor.pick(editor.workspaceDir);
  await planning;
  expect(editor.readFile(SHELL_PLAN)).toContain('It starts');
});
