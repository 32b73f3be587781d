import { describe, expect, it } from 'vitest';
import { check, checkDraft } from '../../../src/planning/check/check.ts';
import { readPhases } from '../../../src/planning/roadmap/read.ts';

const ROADMAP = `- [x] **Phase 1: Shell**
- [ ] **Phase 2: Sync**
## Phase 1: Shell
## Phase 2: Sync
**Depends on**: Phase 1
**Requirements**: SYNC-01, SYNC-02
## Phase 3: Share
**Requirements**: SHARE-01
`;
const REQUIREMENTS = '- [ ] **SYNC-01**: a\n- [ ] **SYNC-02**: b\n- [ ] **SHARE-01**: c';
const TASK =
  '<task type="auto">\n  <name>Log</name>\n  <verify>npm test</verify>\n  <done>Logged</done>\n</task>';

function plan(fields, task = TASK) {
  const lines = Object.entries(fields).flatMap(([key, value]) => (value === null ? [] : `${key}: ${value}`));
  return `---\n${lines.join('\n')}\n---\n${task}\n`;
}
const first = (fields = {}, task = TASK) =>
  plan({ wave: 1, depends_on: '[]', files_modified: '[a.ts]', requirements: '[SYNC-01]', ...fields }, task);
const second = (fields = {}) =>
  first({ wave: 2, depends_on: '["02-01"]', requirements: '[SYNC-02]', ...fields });
const SOUND = { roadmap: ROADMAP, '02-01-PLAN.md': first(), '02-02-PLAN.md': second() };

function problemsOf(changes, executed = []) {
  const { roadmap, requirements = REQUIREMENTS, ...files } = { ...SOUND, ...changes };
  const phases = readPhases(roadmap);
  const plansOf = (phase) =>
    Object.entries(files)
      .filter(([path]) => Number.parseInt(path, 10) === Number(phase.id))
      .map(([path, text]) => ({ path, text, isExecuted: executed.includes(path) }));
  const plans = new Map(phases.map((phase) => [phase, plansOf(phase)]));
  return check({ roadmap: { path: 'roadmap', text: roadmap, phases }, requirements, plans });
}
const brief = (problems) =>
  problems.map(({ file, line, code, severity }) => `${file}:${line} ${severity} ${code}`);
const inRoadmap = (before, after) => ({ roadmap: ROADMAP.replace(before, after) });
const inFirst = (...args) => ({ '02-01-PLAN.md': first(...args) });
const inSecond = (fields) => ({ '02-02-PLAN.md': second(fields) });
/** What a script's template leaves: a margin on all lines but the first. */
const indented = (fields) => ({ '02-02-PLAN.md': second(fields).replaceAll('\n', '\n    ') });

describe('a problem', () => {
  const mendable = [
    [inSecond({ requirements: '[]' }), 'roadmap:5 error uncovered_requirement'],
    [inSecond({ requirements: '\n  - "SYNC-01"' }), 'roadmap:5 error uncovered_requirement'],
    [inFirst({ requirements: 'SYNC-02' }), 'roadmap:5 error uncovered_requirement'],
    [inFirst({ requirements: null }), 'roadmap:5 warning uncovered_requirement'],
    [inFirst({ requirements: '[SYNC-09, SYNC-01]' }), '02-01-PLAN.md:4 error unknown_requirement'],
    [inFirst({ requirements: '\n  - SYNC-01\n  - X-1' }), '02-01-PLAN.md:6 error unknown_requirement'],
    [inSecond({ depends_on: '["02-01", "02-07"]' }), '02-02-PLAN.md:2 error unknown_dependency'],
    [inSecond({ depends_on: '\n  - 09-01' }), '02-02-PLAN.md:3 error unknown_dependency'],
    [inSecond({ depends_on: '7' }), '02-02-PLAN.md:2 error unknown_dependency'],
    [
      { ...inSecond({ depends_on: '[01-04]' }), '01-01-PLAN.md': '' },
      '02-02-PLAN.md:2 error unknown_dependency',
    ],
    [inFirst({ depends_on: '[02-02]' }), '02-01-PLAN.md:2 error dependency_cycle'],
    [inFirst({ depends_on: '[02-01]' }), '02-01-PLAN.md:2 error dependency_cycle'],
    [inSecond({ wave: 1, files_modified: '[b.ts]' }), '02-02-PLAN.md:1 warning wave_order'],
    [
      inSecond({ wave: 1, depends_on: '[]', files_modified: '[./a.ts]' }),
      '02-02-PLAN.md:3 error same_wave_conflict',
    ],
    [indented({ requirements: '[]' }), 'roadmap:5 error uncovered_requirement'],
    [indented({ requirements: 'SYNC-01' }), 'roadmap:5 error uncovered_requirement'],
    [indented({ depends_on: '02-07' }), '02-02-PLAN.md:2 error unknown_dependency'],
    [indented({ depends_on: '\n  - 02-07\nnotes:\n  wave: 1' }), '02-02-PLAN.md:3 error unknown_dependency'],
    [inRoadmap('Phase 2: Sync**', 'Phase 2: Billing**'), 'roadmap:1 warning phase_mismatch'],
    [inRoadmap('## Phase 2: Sync', '## Phase 2: Sync ✅'), 'roadmap:1 warning phase_mismatch'],
    [
      inRoadmap('## Phase 1: Shell', '## Phase 1: Shell\nStatus: Not started'),
      'roadmap:0 warning phase_mismatch',
    ],
  ];

  function mend(changes, { file, line, removeCount, lines }) {
    const text = { ...SOUND, ...changes }[file].split('\n').toSpliced(line, removeCount, ...lines);
    return { ...changes, [file]: text.join('\n') };
  }

  it.each(mendable)('is found in %j, and each of its fixes ends it', (changes, expected) => {
    const problems = problemsOf(changes);
    expect(brief(problems)).toEqual([expected]);
    expect(problems[0].fixes).not.toEqual([]);
    for (const fix of problems[0].fixes) expect(problemsOf(mend(changes, fix))).toEqual([]);
  });

  it.each([
    [inRoadmap('on**: Phase 1', 'on**: Phase 8'), 'roadmap:4 error unknown_dependency'],
    [
      { roadmap: `${ROADMAP.replace('on**: Phase 1', 'on**: Phase 3')}Depends on: Phase 2` },
      'roadmap:4 error dependency_cycle',
    ],
    [{ requirements: '- SYNC-01' }, 'roadmap:5 warning unknown_requirement'],
    [inFirst({}, '### Task 1: Log\nDo it'), '02-01-PLAN.md:6 warning missing_verify'],
    [inFirst({}, '### Task 1: Log\n**Verify:** TODO'), '02-01-PLAN.md:7 warning missing_verify'],
  ])('is found in %j', (changes, expected) => {
    expect(brief(problemsOf(changes))).toEqual([expected]);
  });

  it.each([
    TASK.replace(/ +<verify.*\n/, ''),
    TASK.replace('npm test', ' '),
    '<task><name>Log</name></task>',
  ])('with no verify in %j is a warning once there is a place for one', (task) => {
    const changes = inFirst({}, task);
    const problems = problemsOf(changes);
    expect(brief(problems)).toEqual(['02-01-PLAN.md:6 error missing_verify']);
    expect(problemsOf(mend(changes, problems[0].fixes[0]))).toMatchObject([{ severity: 'warning' }]);
  });

  it.each([
    ['[]', '    requirements: [SYNC-02]'],
    [null, '    requirements: [SYNC-02]'],
    ['SYNC-01', '    requirements: [SYNC-01, SYNC-02]'],
  ])('in an indented plan with the requirements %s has a fix that keeps the margin', (requirements, line) => {
    expect(problemsOf(indented({ requirements }))[0].fixes.at(-1).lines).toEqual([line]);
  });

  it('with a mistyped requirement has one fix for both sides', () => {
    const changes = inSecond({ requirements: '["SYNC-20"]' });
    const [unknown, uncovered] = problemsOf(changes);
    expect([unknown.fixes[0].title, uncovered.subject]).toEqual(['Change SYNC-20 to SYNC-02', 'SYNC-02']);
    expect(problemsOf(mend(changes, unknown.fixes[0]))).toEqual([]);
  });
});

describe('two plans of one wave, whose tasks both name', () => {
  function problemsWith(files, type = 'auto') {
    const task = TASK.replace('auto', type).replace('<verify>', `<files>${files}</files><verify>`);
    const other = { files_modified: '[b.ts]', requirements: '[SYNC-02]' };
    return problemsOf({ ...inFirst({}, task), '02-02-PLAN.md': first(other, task) });
  }

  it.each([
    ['src/log.ts', 'src/log.ts'],
    ['`./src/log.ts` (new), and tests as needed', 'src/log.ts'],
    ['\n- src/*.ts\n- app/[id]/page.tsx\n', 'app/[id]/page.tsx'],
    ['log.ts (read the level from settings)', 'log.ts'],
    ['log.ts (add a read-only mode, with no changes to callers)', 'log.ts'],
    ['Makefile', 'Makefile'],
    ['.gitignore', '.gitignore'],
  ])('%j, are in conflict though files_modified lacks it', (files, subject) => {
    expect(problemsWith(files)).toMatchObject([{ code: 'same_wave_conflict', subject, line: 6 }]);
  });

  it('a file that one has in files_modified are in conflict once', () => {
    expect(problemsWith('b.ts')).toMatchObject([{ code: 'same_wave_conflict', line: 3 }]);
  });

  it.each([
    'src/**/*.ts, src/log?.ts',
    'src/{log.ts,sync.ts,merge.ts}',
    'db/[timestamp]_init.sql, db/YYYYMMDD_init.sql',
    'src/, src/components, .github, docs/v1.2',
    'None.',
    'N/A.',
    'TBD, etc., ...',
    'none - only reads log.ts, sync.ts',
    '(no changes: see log.ts, sync.ts)',
    'log.ts (read only), sync.ts (for reference), merge.ts (no changes)',
    'log.ts (read-only check of the order), sync.ts (run only — output goes to the terminal)',
    'log.ts (imported, not modified), sync.ts (read, perhaps twice), merge.ts (compare; no edits)',
    '.planning/STATE.md',
  ])('%j, are sound', (files) => expect(problemsWith(files)).toEqual([]));

  it('a file to look at in a checkpoint are sound', () => {
    expect(problemsWith('log.ts', 'checkpoint:human-verify')).toEqual([]);
  });
});

describe('the checker is quiet', () => {
  it.each([
    ['on sound plans, and a phase with none', {}],
    [
      'on plans that list no requirements',
      { ...inFirst({ requirements: null }), ...inSecond({ requirements: null }) },
    ],
    [
      'on a requirement that is met',
      { ...inSecond({ requirements: '[]' }), requirements: '- SYNC-01\n- [x] SYNC-02' },
    ],
    [
      'on a range of requirements',
      { ...inFirst({ requirements: '[SYNC-01..02]' }), ...inSecond({ requirements: '[]' }) },
    ],
    ['on a checkpoint', inFirst({}, '<task type="checkpoint:decision"><decision>Which?</decision></task>')],
    ['on one section that verifies all tasks', inFirst({}, '### Task 1: Log\nVerify: n/a\n## Verification')],
    ['on a task for a person', inFirst({}, '<task type="manual"><name>Open an account</name></task>')],
    [
      'on a phase that runs beside another',
      { roadmap: `${ROADMAP.replace('on**: Phase 1', '$&; in parallel with Phase 3')}Depends on: Phase 2` },
    ],
    ['on decisions and criteria among the requirements', inFirst({ requirements: '[SYNC-01, D-04, SC-2]' })],
    [
      'on a lettered plan as a dependency',
      { ...inSecond({ depends_on: '[01a]' }), '02-01a-PLAN.md': first({ wave: 0 }) },
    ],
    ['on a shortened name', inRoadmap('## Phase 2: Sync', '## Phase 2: Syncing & merging')],
    ['on a phase of an archived milestone', { roadmap: ROADMAP.replace(/.*Phase 1: .*\n/g, '') }],
    [
      'on an earlier phase as a dependency',
      inFirst({ depends_on: '["01", phase-1, 01-shell, 01-shell/02, 01-03]' }),
    ],
    [
      'on a shared folder',
      {
        ...inFirst({ files_modified: '[src/]' }),
        ...inSecond({ wave: 1, depends_on: '[]', files_modified: '[src/]' }),
      },
    ],
  ])('%s', (_case, changes) => {
    expect(problemsOf(changes)).toEqual([]);
  });

  it.each([
    '1',
    '"01"',
    '2-1',
    '2.1',
    'plan-01',
    '02-01-PLAN.md',
    '02-01-log',
    '02-sync/02-01-PLAN.md',
    'CK-02-01',
    'P2-01',
    '02-sync-01',
  ])('on the dependency %s, which it understands', (name) => {
    expect(problemsOf(inSecond({ depends_on: `[${name}]` }))).toEqual([]);
    const early = inSecond({ depends_on: `[${name}]`, wave: 0 });
    expect(problemsOf(early)).toMatchObject([{ code: 'wave_order' }]);
  });

  it('on executed plans, which still cover their requirements', () => {
    const changes = inFirst(
      { wave: 2, depends_on: '[09-09, 02-02]', requirements: '[SYNC-01, X-1]' },
      '<task></task>',
    );
    expect(problemsOf(changes)).toHaveLength(5);
    expect(problemsOf(changes, ['02-01-PLAN.md'])).toEqual([]);
  });
});

it('tells of a draft only what its author could mend', () => {
  const phases = readPhases(ROADMAP.replace('on**: Phase 1', 'on**: Phase 8'));
  const plans = [{ path: '02-01-PLAN.md', text: first({ requirements: '[SYNC-01, SYNC-07]' }) }];
  expect(checkDraft(phases[1], plans, phases, 'SYNC-01').map(({ message }) => message)).toEqual([
    expect.stringMatching(/^No plan of phase 2 covers SYNC-02/),
    expect.stringMatching(/^02-01 names SYNC-07/),
  ]);
});
