import { expect, it } from 'vitest';
import { MAX_RUNS, newestFirst, recordRun } from '../../../src/planning/history.ts';
import { labelOf, marksOf, withPlans } from '../../../src/planning/overview.ts';
import { findTarget } from '../../../src/planning/plan-phase.ts';
import { readPhases } from '../../../src/planning/roadmap/read.ts';
import { projectWith, userData } from './support.ts';

const ROADMAP =
  '## v1.0\n### Phase 1: Shell ✅\n### Phase 2: Sync\n## v2.0\n### Phase 1: Mobile\n### Phase 2.1: Fix';

it('marks phases as done, planned and Pro, also where milestones share an id', async () => {
  const project = projectWith({
    '.planning/phases/01-shell/01-01-PLAN.md': '',
    '.planning/phases/2-old-name/02-01-PLAN.md': '',
    '.planning/phases/02.1-fix/02.1-CONTEXT.md': '',
  });
  const states = await withPlans(project, readPhases(ROADMAP));
  expect(states.map((state) => [state.phase.name, marksOf(state), state.planPaths.length])).toEqual([
    ['Shell', 'Done · v1', 1],
    ['Mobile', 'v2', 0],
    ['Sync', 'Planned · Pro · v1', 1],
    ['Fix', 'Pro · v2', 0],
  ]);
});

it('shortens the name of a phase under way, so that its state fits in a narrow side bar', async () => {
  const project = projectWith({
    '.planning/phases/01/01-01-PLAN.md': '',
    '.planning/phases/02/02-01-PLAN.md': '',
  });
  const names = ['Recipe Storage', 'Accounts and their recovery', 'Reports for the whole team'];
  const roadmap = names.map((name, index) => `## Phase ${index + 1}: ${name}`).join('\n');
  expect((await withPlans(project, readPhases(roadmap))).map(labelOf)).toEqual([
    '1: Recipe Storage',
    '2: Accounts and th…',
    '3: Reports for the whole team',
  ]);
});

it('finds the very phase that was clicked, after the roadmap has moved', async () => {
  const project = projectWith({ '.planning/ROADMAP.md': `# Roadmap\n\n${ROADMAP}` });
  const [shell] = readPhases(ROADMAP);
  expect((await findTarget(project, shell)).phase.name).toBe('Shell');
  await expect(findTarget(project, { ...shell, id: '7' })).rejects.toThrow(/no longer in the roadmap/);
});

it('keeps the newest runs in the history', async () => {
  const data = userData();
  for (let writtenAtMs = 0; writtenAtMs <= MAX_RUNS; writtenAtMs++)
    await recordRun(data, { projectKey: 'a', title: 'Phase 1', paths: [], model: null, writtenAtMs });
  const times = (await newestFirst(data)).map(([, run]) => run.writtenAtMs);
  expect([times.length, times[0], times.at(-1)]).toEqual([MAX_RUNS, MAX_RUNS, 1]);
});
