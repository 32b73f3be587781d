import { build } from 'esbuild';
import { expect, it, vi } from 'vitest';
import { finishPlanCommand, runWithAgent } from '../../../src/planning/vscode/carry-out.ts';
import { sourceConsent } from '../../../src/planning/vscode/source-consent.ts';
import { projectWith } from './support.ts';

const { projects, writeText } = vi.hoisted(() => ({ projects: [], writeText: vi.fn() }));

vi.mock('vscode', () => ({
  workspace: { isTrusted: true, getConfiguration: () => new Map() },
  Uri: class {},
  commands: { getCommands: async () => [] },
  env: { clipboard: { writeText } },
  window: {
    showQuickPick: async (items) => (await items)[0],
    showInformationMessage: async (_message, _options, first) => first,
    showWarningMessage: async () => 'Finish Anyway',
  },
}));
vi.mock('../../../src/planning/vscode/workspace-project.ts', () => ({
  openProjects: () => projects,
  withUnsavedText: (project) => project,
  unsavedDocument() {},
  openCommand: () => ({}),
  uriIn: (_project, path) => path,
}));

function memory() {
  const stored = new Map();
  return { get: (key) => stored.get(key), update: async (key, value) => void stored.set(key, value) };
}

it('consent to send code holds for one folder and one model', async () => {
  const state = memory();
  const consentOf = (folder, model) =>
    sourceConsent(state, { key: folder, name: 'app' }, { key: model, name: 'Model', destination: 'here' });
  await consentOf('a', 'x').ask();
  const decisions = [consentOf('a', 'x'), consentOf('b', 'x'), consentOf('a', 'y')].map((c) => c.decision);
  expect(decisions).toEqual([true, undefined, undefined]);
});

it.each([
  [1, false, true],
  [2, false, false],
  [2, true, true],
])('Run with Agent and Finish Plan in phase %i, where Pro is %s, work: %s', async (phase, isPro, works) => {
  const project = projectWith({
    '.planning/ROADMAP.md': `## Phase ${phase}: Sync`,
    [`.planning/phases/0${phase}-sync/0${phase}-01-PLAN.md`]: '<objective>Log</objective>',
  });
  projects[0] = project;
  writeText.mockClear();
  const services = { licensing: { requirePro: async () => isPro }, workspaceState: memory(), changed() {} };
  await runWithAgent(services, undefined);
  await finishPlanCommand(services, {}, undefined);
  const hasSummary = project.written().some((path) => path.includes('SUMMARY'));
  expect([writeText.mock.calls.length > 0, hasSummary]).toEqual([works, works]);
});

it('the API client loads on first use', async () => {
  async function loadsClient(entry) {
    const options = { bundle: true, write: false, metafile: true, packages: 'external' };
    const external = ['*.lazy.ts', '*?inline'];
    const { metafile } = await build({ ...options, external, entryPoints: [`./src/planning/${entry}`] });
    return 'src/planning/connection/api.ts' in metafile.inputs;
  }
  expect([await loadsClient('index.ts'), await loadsClient('vscode/connect-model.ts')]).toEqual([
    false,
    true,
  ]);
});
