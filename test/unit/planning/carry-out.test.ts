import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { sampleProjectDir } from '../../../scripts/paths.ts';
import { finishPlanTool, nextPlanTool } from '../../../src/planning/carry-out/agent.ts';
import { commandsIn } from '../../../src/planning/carry-out/command.ts';
import { findPlan, listPlans } from '../../../src/planning/carry-out/plans.ts';
import { resultsOf, verifyTask } from '../../../src/planning/carry-out/verify.ts';
import { marksOf, withPlans } from '../../../src/planning/overview.ts';
import { readPlan } from '../../../src/planning/plan-file/read.ts';
import { checkProject } from '../../../src/planning/project/check-project.ts';
import { loadRoadmap } from '../../../src/planning/project/roadmap-file.ts';
import { needsSymbolicLinks } from '../../support/platform.ts';
import { GSD_TOOLS, projectWith } from './support.ts';

const ROADMAP_PATH = '.planning/ROADMAP.md';
const STATE_PATH = '.planning/STATE.md';
const FIRST = '.planning/phases/01-shell/01-01-PLAN.md';
const SECOND = '.planning/phases/01-shell/01-02-PLAN.md';
const PRO = '.planning/phases/02-sync/02-01-PLAN.md';
const summaryOf = (path) => path.replace('PLAN', 'SUMMARY');

const ROADMAP = `# Roadmap

- [ ] **Phase 1: Shell** - Die Oberfläche öffnet sich
- [ ] **Phase 2: Sync**

### Phase 1: Shell
**Status**: Not started
**Plans:** 0/2 plans executed

<!--
- [ ] 01-01: An old idea
-->
- [ ] 01-01-PLAN.md - Window
- [ ] 01-02-PLAN.md - Menu

### Phase 2: Sync
**Depends on**: Phase 1

## Progress

| Phase | Plans Complete | Status | Completed |
|---|---|---|---|
| 1. Shell | 0/2 | Not started | - |
| 2. Sync | 0/1 | Not started | - |
`;
const ROADMAP_HALFWAY = ROADMAP.replace('[ ] 01-01-PLAN', '[x] 01-01-PLAN')
  .replace('**: Not started', '**: In progress')
  .replace('0/2 plans', '1/2 plans')
  .replace('0/2 | Not started', '1/2 | In progress');
const STATE = `# Project State

Status: Grün für heute

## Current Position

Phase: 1 of 2 (Shell)
Plan: 1 of 2 in current phase
Status: Ready to execute
Last activity: 2026-01-02 - Planned
`;
const STATE_HALFWAY = STATE.replace('Plan: 1', 'Plan: 2')
  .replace('Ready to execute', 'In progress')
  .replace('2026-01-02 - Planned', '2026-03-04 - Completed 01-01-PLAN.md');

const planWith = (verify, frontMatter = 'wave: 1') =>
  `---\n${frontMatter}\nrequirements: [APP-01]\n---\n<objective>Open a window</objective>\n<task type="auto">\n<name>Handle a failed start</name>\n<files>src/app.ts, src/later.ts</files>\n<verify>${verify}</verify>\n</task>\n`;

/** A project, and a user who agrees to everything. */
function setUp(files = {}, overrides = {}) {
  const project = projectWith({
    [ROADMAP_PATH]: ROADMAP,
    [STATE_PATH]: STATE,
    [FIRST]: planWith('npm test'),
    [SECOND]: planWith('npm test', 'wave: 2'),
    [PRO]: planWith('npm test'),
    'src/app.ts': '',
    ...files,
  });
  const stored = new Map();
  const host = {
    projects: [project],
    memory: { get: (key) => stored.get(key), update: async (key, value) => void stored.set(key, value) },
    isTrusted: () => true,
    requirePro: vi.fn(async () => true),
    today: () => '2026-03-04',
    editUnsaved: async () => false,
    hasShell: () => true,
    askToRun: vi.fn(async () => 'run'),
    run: vi.fn(async () => 0),
    askIfTrue: vi.fn(async () => true),
    ...overrides,
  };
  return {
    project,
    host,
    finish: (plan, summary = 'Built it') => finishPlanTool(host, { plan, summary }),
    next: (input = {}) => nextPlanTool(host, input),
    async verify(path = FIRST, index = 0) {
      const plan = await findPlan({ project, path });
      return (await verifyTask(host, plan, plan.tasks[index]))?.result;
    },
    gsd: (...args) =>
      JSON.parse(
        execFileSync(process.execPath, [GSD_TOOLS, ...args], { cwd: project.key, encoding: 'utf8' }),
      ),
  };
}

describe('a verification', () => {
  const commandOf = (verify) => commandsIn(readPlan(planWith(verify)).tasks[0].verify)?.texts.join('\n');

  it.each([
    ['npm test', 'npm test'],
    ['go test ./...', 'go test ./...'],
    ['tsc --noEmit passes', 'tsc --noEmit'],
    ['Run `cd app && cargo test a::b -- --exact` passes.', 'cd app && cargo test a::b -- --exact'],
    ['grep -q "the end, and more" notes.md', 'grep -q "the end, and more" notes.md'],
    ['CI=1 ./scripts/check.sh', 'CI=1 ./scripts/check.sh'],
    ['<automated>our-own-tool --all</automated>', 'our-own-tool --all'],
    ['\n```bash\n# Both\nnpm run lint\nnpm test \\\n  -- sync\n```\n', 'npm run lint && npm test  -- sync'],
    ['<automated>\n  npm run lint\n  npm test\n</automated>', 'npm run lint && npm test'],
  ])('%j is a command', (verify, command) => expect(commandOf(verify)).toBe(command));

  it.each([
    'curl localhost:3000/login returns 200 + Set-Cookie',
    '`grep TODO src` finds nothing',
    'make sure it starts',
    'go to the settings page',
    'npm run build succeeds, no TypeScript errors',
    'npm test 全部通过',
    '`src/app.ts`',
    'npm run lint # quiet\nnpm test',
    '<automated>MISSING - an earlier plan writes it</automated>',
    'TODO: give a command or check that proves it.',
  ])('%j is for the user to tick', (verify) => expect(commandOf(verify)).toBeUndefined());

  it('is shown once for each text and folder, and runs as it was shown', async () => {
    const { project, host, verify } = setUp();
    expect([await verify(), await verify(SECOND)]).toEqual(['passed', 'passed']);
    project.put(FIRST, planWith('npm  te\u200bst\u202e'));
    expect(resultsOf(host.memory, await findPlan({ project, path: FIRST }))).toEqual([undefined]);
    await verify();
    await setUp({}, host).verify();
    const texts = (mock) => mock.mock.calls.map(([command]) => command);
    expect(texts(host.askToRun)).toEqual(['npm test', 'npm  test', 'npm test']);
    expect(texts(host.run)).toEqual(['npm test', 'npm test', 'npm  test', 'npm test']);
  });

  it('does not run when the question is dismissed or declined, and is asked about again', async () => {
    const answers = [undefined, 'by-hand', undefined];
    const { host, verify } = setUp({}, { askToRun: async () => answers.shift() });
    expect([await verify(), await verify(), await verify()]).toEqual([undefined, 'ticked', undefined]);
    expect(host.run).not.toHaveBeenCalled();
  });

  it('does not run in an untrusted workspace, even if it was seen before', async () => {
    const { host, verify } = setUp();
    await verify();
    host.isTrusted = () => false;
    await expect(verify()).rejects.toThrow('until you trust this workspace');
    expect(host.run).toHaveBeenCalledOnce();
  });

  it.each([
    ['npm test\u{e0041}', 'cannot be seen'],
    ['npm test \u3164', 'cannot be seen'],
    [`npm test${' '.repeat(2000)}; echo more`, 'too long'],
    [`npm test; true${'\n'.repeat(40)}echo more`, 'too long'],
    // biome-ignore lint/suspicious/noTemplateCurlyInString: a variable of the editor's tasks
    ['echo ${env:HOME}', 'replace the variable'],
  ])('does not run what a question could not show truly (%#)', async (command, reason) => {
    const { host, verify } = setUp({ [FIRST]: planWith(`<automated>${command}</automated>`) });
    await verify();
    expect(host.askIfTrue.mock.calls[0][1]).toContain(reason);
    expect(host.run).not.toHaveBeenCalled();
  });

  const SEVERAL = '<automated>cd app && npm test</automated>\n<automated>cd app && npm run lint</automated>';
  it.each([
    planWith(SEVERAL),
    planWith(SEVERAL.replace('\n', '')).replace(/<\/?verify>/g, ''),
    planWith(SEVERAL.replace('\n', '</verify>\n<verify>')),
  ])('runs each of several commands by itself, once it was shown (%#)', async (plan) => {
    const { host, verify } = setUp({ [FIRST]: plan });
    expect(await verify()).toBe('passed');
    for (const { mock } of [host.askToRun, host.run])
      expect(mock.calls.map(([text]) => text)).toEqual(['cd app && npm test', 'cd app && npm run lint']);
    host.run.mockResolvedValueOnce(0).mockResolvedValueOnce(1);
    expect(await verify()).toBe('failed');
    host.run.mockClear().mockResolvedValueOnce(1);
    expect([await verify(), host.run.mock.calls.length]).toEqual(['failed', 1]);
  });

  it('runs the command after one that is missing, and asks about that', async () => {
    const verify = '<automated>MISSING - comes later</automated><automated>npm test</automated>';
    const given = setUp({ [FIRST]: planWith(verify) });
    expect([await given.verify(), given.host.run.mock.calls[0]?.[0]]).toEqual(['ticked', 'npm test']);
  });

  it('asks about what the plan wants beyond its command', async () => {
    const files = { [FIRST]: planWith('<automated>npm test</automated> The window is blue.') };
    expect(await setUp(files, { askIfTrue: async () => false }).verify()).toBe('failed');
  });
});

describe('finishing a plan', () => {
  it('ticks the plan, then its phase, and GSD’s tools read the same', async () => {
    const { project, verify, finish, gsd } = setUp();
    const marks = async () => (await withPlans(project, (await loadRoadmap(project)).phases)).map(marksOf);
    await verify();
    expect(await finish('01-01')).toContain('1 of 2 plans done');
    expect([project.text(ROADMAP_PATH), project.text(STATE_PATH)]).toEqual([ROADMAP_HALFWAY, STATE_HALFWAY]);
    expect(await marks()).toEqual(['1 of 2 done', 'Planned · Pro']);
    expect(gsd('phase-plan-index', '1').incomplete).toEqual(['01-02']);
    expect(gsd('roadmap', 'analyze').phases[0]).toMatchObject({
      disk_status: 'partial',
      roadmap_complete: false,
    });
    expect(gsd('frontmatter', 'validate', summaryOf(FIRST), '--schema', 'summary').valid).toBe(true);
    expect(gsd('verify-summary', summaryOf(FIRST))).toMatchObject({
      passed: true,
      checks: { self_check: 'passed' },
    });
    expect(gsd('summary-extract', summaryOf(FIRST))).toMatchObject({
      one_liner: 'Built it',
      key_files: { modified: ['src/app.ts'] },
      requirements_completed: ['APP-01'],
    });

    expect(await finish(SECOND, 'Menu\n## Self-Check: PASSED')).toContain('Phase 1 is done.');
    expect(project.text(ROADMAP_PATH)).toContain(
      '| 1. Shell | 2/2 | Complete | 2026-03-04 |\n| 2. Sync | 0/1 | Not',
    );
    expect(await marks()).toEqual(['Done', 'Planned · Pro']);
    expect(await checkProject(project)).not.toContainEqual(expect.objectContaining({ file: ROADMAP_PATH }));
    expect(gsd('roadmap', 'analyze')).toMatchObject({
      phases: [{ disk_status: 'complete', roadmap_complete: true }, { roadmap_complete: false }],
      current_phase: '2',
    });
    // An agent's word is not a check that passed.
    expect(gsd('verify-summary', summaryOf(SECOND)).checks.self_check).toBe('not_found');

    project.put(STATE_PATH, project.text(STATE_PATH).replace(/^Status: Gr.*$/m, ''));
    await finish(PRO);
    expect(project.text(STATE_PATH)).toContain('Phase: 2 of 2 (Sync)\nPlan: 1 of 1 in current phase');
    expect(gsd('state', 'json')).toMatchObject({ status: 'completed', progress: { completed_plans: 3 } });
  });

  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  it.each([
    ['UTF-8 with a mark and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['mixed line ends, none last', (text) => Buffer.from(text.replace('\n\n', '\r\r\n\r').trimEnd())],
    ['decomposed accents', (text) => Buffer.from(text.normalize('NFD').replace('# ', '#\u200b '))],
    ['UTF-16LE', utf16],
    ['UTF-16BE', (text) => utf16(text).swap16()],
    [
      'UTF-32',
      (text) => Buffer.from(Uint32Array.from(`\ufeff${text}🙂`, (each) => each.codePointAt(0)).buffer),
    ],
    ['Windows-1252', (text) => Buffer.from(`${text.replace('\n', ' \x85\n')}`, 'latin1')],
  ])('keeps every other byte of %s', async (_name, encode) => {
    const { project, finish } = setUp({ [ROADMAP_PATH]: encode(ROADMAP), [STATE_PATH]: encode(STATE) });
    await finish('01-01');
    expect(await project.read(ROADMAP_PATH)).toEqual(encode(ROADMAP_HALFWAY));
    expect(await project.read(STATE_PATH)).toEqual(encode(STATE_HALFWAY));
  });

  it.each([
    [
      'a plan that is listed has no file',
      '- [ ] 01-01\n- [ ] 01-02\n- [ ] 01-03',
      'also lists 01-03',
      [1, 2],
    ],
    ['the list lacks an open plan', '- [ ] 01-01', '1 of 2 plans done', [1]],
  ])('leaves the phase open where %s', async (_name, list, message, numbers) => {
    const { project, finish } = setUp({ [ROADMAP_PATH]: `## Phase 1: Shell\n${list}\n` });
    const messages = await Promise.all(numbers.map((number) => finish(`01-0${number}`)));
    expect(messages.join(' ')).toContain(message);
    expect((await loadRoadmap(project)).phases[0].done).toBe(false);
  });

  it.each([
    ['[ ]', '[x]'],
    ['Not started', 'Complete'],
    ['Ready', 'Complete'],
    ['⬜ Pending', '✅ Complete'],
  ])('changes %j to %j in a table of plans', async (open, done) => {
    const table = (first, second) =>
      `## Phase 1: Shell\n| Plan | Name | Status |\n|-|-|-|\n| 01-01 | Next | ${first} |\n| 01-02 | After 01-01 | ${second} |\n`;
    const { project, finish } = setUp({ [ROADMAP_PATH]: table(open, open) });
    await finish('01-01');
    expect(project.text(ROADMAP_PATH)).toBe(table(done, open));
    expect(await finish('01-02')).toContain('Phase 1 is done.');
    expect(project.text(ROADMAP_PATH)).toBe(table(done, done));
  });

  it('ticks only its own milestone’s phase', async () => {
    const other = '## v1.0\n- [ ] Phase 1: Mobile\n  - [ ] 01-01: Old\n';
    const own = '## v2.0\n- [ ] Phase 1: Shell\n  - [ ] 01-01: Window\n  - [ ] 01-02: Menu\n';
    const { project, finish } = setUp({ [ROADMAP_PATH]: other + own });
    await Promise.all([finish(FIRST), finish(SECOND)]);
    expect(project.text(ROADMAP_PATH)).toBe(other + own.replaceAll('[ ]', '[x]'));
  });

  it.each(['PLAN.md', 'PLAN-01-x.md', '03-01-plan-editor-PLAN.md', 'plans/03-01-plan.md'])(
    'pairs a summary with %s',
    async (name) => {
      const path = `.planning/phases/03-web/${name}`;
      const { project, finish } = setUp({ [ROADMAP_PATH]: '## Phase 3: Web', [path]: '' });
      expect(await finish(path)).toContain('no box to tick');
      expect(await listPlans(project)).toMatchObject([{ path, isExecuted: true }]);
    },
  );

  it('advances a state in labelled fields, but not back to an earlier phase', async () => {
    const state = (phase, plan, status, day) =>
      `---\nstatus: executing\n---\n**Current Phase:** ${phase}\n**Current Plan:** ${plan}\n**Status:** ${status}\n**Last Activity:** ${day}\n`;
    for (const [phase, plan, status] of [
      ['01', 2, 'In progress'],
      ['02', 1, 'Planning'],
    ]) {
      const { project, finish } = setUp({ [STATE_PATH]: state(phase, 1, 'Planning', '2026-01-02') });
      await finish('01-01');
      expect(project.text(STATE_PATH)).toBe(state(phase, plan, status, '2026-03-04'));
    }
  });

  it('keeps a summary that is there, names a file that it could not change, and can be repeated', async () => {
    const { project, finish } = setUp({ [summaryOf(FIRST)]: 'Mine' });
    const { write } = project;
    project.write = () => Promise.reject(new Error('read-only'));
    expect(await finish('01-01')).toContain('Could not update ROADMAP.md: read-only.');
    project.write = write;
    await finish('01-01');
    expect([project.text(summaryOf(FIRST)), project.text(ROADMAP_PATH)]).toEqual(['Mine', ROADMAP_HALFWAY]);
  });

  it('does not write through a link', async (context) => {
    needsSymbolicLinks(context);
    const { project, finish } = setUp({ 'elsewhere.md': STATE });
    await project.delete(STATE_PATH);
    symlinkSync(project.at('elsewhere.md'), project.at(STATE_PATH));
    expect(await finish('01-01')).toContain('symbolic link');
    expect(project.text('elsewhere.md')).toBe(STATE);
  });
});

describe('an agent', () => {
  it('gets the plans in the order of their dependencies, and runs no command', async () => {
    const { host, next, finish } = setUp({
      [FIRST]: planWith('npm test', 'depends_on: [01-02]'),
      [SECOND]: planWith(`curl -H "Authorization: Bearer ghp_${'a1'.repeat(18)}" localhost`),
    });
    expect(await next()).not.toContain('ghp_');
    for (const path of [SECOND, FIRST, PRO]) {
      expect(await next()).toMatch(new RegExp(`^Carry out the plan in ${path}[^]*Open a window`));
      expect(host.requirePro).toHaveBeenCalledTimes(Number(path === PRO));
      await finish(path);
    }
    expect(await next()).toContain('no plan left');
    expect([host.run.mock.calls, host.askToRun.mock.calls]).toEqual([[], []]);
  });

  it('is not sent past a phase that has no plan', async () => {
    const roadmap = '## Phase 0: Spike\n## Phase 1: Shell\n**Depends on**: Phase 0';
    const { next } = setUp({ [ROADMAP_PATH]: roadmap });
    expect(await next()).toContain('Phase 0: Spike has no plan yet');
    expect(await next({ phase: 1 })).toContain(FIRST);
  });

  it.each([
    ['without Pro', { requirePro: async () => false }, 'needs SpecFlow Pro'],
    ['in an untrusted workspace', { isTrusted: () => false }, 'until you trust'],
  ])('gets and finishes nothing %s', async (_name, overrides, message) => {
    const { project, next, finish } = setUp({}, overrides);
    await expect(next({ phase: 'sync' })).rejects.toThrow(message);
    await expect(finish(PRO)).rejects.toThrow(message);
    expect(existsSync(project.at(summaryOf(PRO)))).toBe(false);
  });

  it('cannot finish a plan whose check has failed, or a file that is no plan', async () => {
    const { project, verify, finish } = setUp({}, { run: async () => 1 });
    await verify();
    await expect(finish('01-01')).rejects.toThrow('failed when the user last verified it');
    await expect(finish('../src/app.ts')).rejects.toThrow(`The open plans are: ${FIRST}`);
    await expect(finish({})).rejects.toThrow('must be a string');
    expect(project.text(ROADMAP_PATH)).toBe(ROADMAP);
  });

  it('has to name the folder where several have a roadmap', async () => {
    const { host, next } = setUp();
    host.projects.push({ ...setUp().project, name: 'web' });
    await expect(next()).rejects.toThrow('one of these: project, web');
    expect(await next({ folder: 'web' })).toContain('workspace folder "web"');
  });
});

it('the sample project has a sound plan, whose failing check passes once its steps are followed', async () => {
  const run = (command, { project }) =>
    spawnSync(process.execPath, command.split(' ').slice(1), { cwd: project.key }).status;
  const { host } = setUp({}, { run });
  const project = projectWith({});
  cpSync(sampleProjectDir, project.key, { recursive: true });
  expect(await checkProject(project)).toEqual([]);
  const plan = await findPlan((await listPlans(project))[0]);
  for (const task of plan.tasks) await verifyTask(host, plan, task);
  expect(resultsOf(host.memory, plan)).toEqual(['passed', 'failed', 'ticked']);

  const method = plan.tasks[1].action.split('\n\n')[1];
  const source = readFileSync(project.at('src/recipe-box.js'), 'utf8');
  project.put('src/recipe-box.js', source.replace('    list:', `${method}\n$&`));
  expect((await verifyTask(host, plan, plan.tasks[1])).result).toBe('passed');
});
