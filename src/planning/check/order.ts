import type { Value } from '../plan-file/front-matter.ts';
import type { WrittenTask } from '../plan-file/tasks.ts';
import { compareIds, ID_PATTERN, normalizeId, type Phase } from '../roadmap/phase.ts';
import { shorten } from '../text.ts';
import type { CheckedPlan } from './checked-plan.ts';
import { findCycles } from './cycles.ts';
import { moveToWave, removeValue } from './fixes.ts';
import type { Problem } from './problem.ts';

/** What a plan may depend on outside its phase. */
export interface Elsewhere {
  hasPhase(id: string): boolean;
  /** True also where it cannot be told, as for a phase that has no plans here. */
  hasPlan(phaseId: string, planNumber: number): boolean;
}

interface Dependency {
  value: Value;
  target: CheckedPlan | 'elsewhere' | 'unknown';
}

const PLAN_ID = new RegExp(
  String.raw`^(?:[a-z]{1,10}[- ]?)?(${ID_PATTERN})(?:(?:-[a-z][\w-]*)?[/ ]+(?:plan[- ]?)?|-(?:plan-?)?|-[a-z][\w-]*-(?=0\d$))(\d{1,3})(?![\d.]|-\d)`,
  'i',
);
const NUMBER = new RegExp(String.raw`^(?:(phase)[- ]?|plan[- ]?|p)?(${ID_PATTERN})(?![\d.])`, 'i');
/** An extension, `Makefile` or `.gitignore`. Anything else in a task's files may be a folder or a word. */
const FILE_NAME =
  /(?:[^./\\]\.[a-z][a-z\d]*|(?:^|[/\\])(?:[A-Z][a-z]+file|\.(?:env|[a-z]+(?:ignore|rc|config))))$/;
const PLACEHOLDER = /[?{}<>]|\.\.\.[/\\]|\[timestamp\]|YYYY|XXX/;

/** Dependencies that are unknown or circular, and waves that cannot run as they stand. */
export function checkOrder(phase: Phase, plans: CheckedPlan[], elsewhere: Elsewhere): Problem[] {
  const open = plans.filter((plan) => !plan.isExecuted);
  const dependencies = new Map(
    open.map((plan) => [
      plan,
      plan.dependsOn.map((value) => ({ value, target: resolve(value.text, plan, phase, plans, elsewhere) })),
    ]),
  );
  const of = (plan: CheckedPlan): Dependency[] => dependencies.get(plan) ?? [];
  const waitsFor = (plan: CheckedPlan): CheckedPlan[] =>
    of(plan).flatMap(({ target }) => (typeof target === 'string' || target.isExecuted ? [] : target));
  const cycles = findCycles(open, waitsFor);
  return [
    ...open.flatMap((plan) =>
      of(plan)
        .filter(({ target }) => target === 'unknown')
        .map(({ value }) =>
          aboutDependency(plan, value, {
            code: 'unknown_dependency',
            message: `${plan.label} depends on "${shorten(value.text, 60)}", but there is no such plan.`,
          }),
        ),
    ),
    ...cycles.flatMap((cycle) => {
      const [plan, next = plan] = cycle;
      const value = of(plan).find(({ target }) => target === next)?.value;
      const circle = shorten([...cycle, plan].map(({ label }) => label).join(' → '), 200);
      const message = `${plan.label} can never start, because it waits for itself: ${circle}.`;
      return value ? aboutDependency(plan, value, { code: 'dependency_cycle', message }) : [];
    }),
    // No order of waves is right for a circle.
    ...(cycles.length > 0 ? [] : open.flatMap((plan) => checkWave(plan, waitsFor(plan)))),
    ...checkConflicts(open),
  ];
}

/** Whether a plan depends on one of these plans of its phase. */
export function waitsInPhase(plan: CheckedPlan, phase: Phase, plans: CheckedPlan[]): boolean {
  const anywhere: Elsewhere = { hasPhase: () => true, hasPlan: () => true };
  return plan.dependsOn.some(({ text }) => typeof resolve(text, plan, phase, plans, anywhere) !== 'string');
}

/** People write `02-01`, `02-01-PLAN.md`, `01`, `plan-1`, `Phase 1` and `01-setup/02`. */
function resolve(
  written: string,
  from: CheckedPlan,
  phase: Phase,
  plans: CheckedPlan[],
  elsewhere: Elsewhere,
): Dependency['target'] {
  const text = written
    .replace(/^.*\/(?=[^/]*(?:\d-\d|\.md$))/, '')
    .replace(/(?:-(?:PLAN|SUMMARY))?(?:\.md)?$/i, '');
  const named = plans.find(({ label }) =>
    [text, `${label.split('-')[0]}-${text}`].some((name) => name.toLowerCase() === label.toLowerCase()),
  );
  if (named && named !== from) return named;
  const inPhase = (number: number): Dependency['target'] =>
    plans.find((plan) => plan.number === number) ??
    (phase.plans.some(({ id }) => Number(id?.split('-').at(-1)) === number) ? 'elsewhere' : 'unknown');

  const [, phaseId, planNumber] = PLAN_ID.exec(text) ?? [];
  if (phaseId && planNumber) {
    const id = normalizeId(phaseId);
    if (id === phase.id) return inPhase(Number(planNumber));
    return elsewhere.hasPlan(id, Number(planNumber)) || elsewhere.hasPhase(`${id}-${planNumber}`)
      ? 'elsewhere'
      : 'unknown';
  }
  const [, phaseWord, number] = NUMBER.exec(text) ?? [];
  // A sentence names something outside the plans, such as an account that has to be opened.
  if (!number) return /\s|\d/.test(text) ? 'elsewhere' : 'unknown';
  const id = normalizeId(number);
  const dotted = id.startsWith(`${phase.id}.`) ? id.slice(phase.id.length + 1) : id;
  const plan = phaseWord ? 'unknown' : inPhase(Number(dotted));
  if (plan !== 'unknown' && plan !== from && !/^\d+-[a-z]/i.test(text)) return plan;
  const earlier = id.split('.')[0] ?? id;
  if (compareIds(id, phase.id) < 0 && (elsewhere.hasPhase(id) || elsewhere.hasPhase(earlier)))
    return 'elsewhere';
  return phaseWord && elsewhere.hasPhase(id) ? 'elsewhere' : plan;
}

function aboutDependency(plan: CheckedPlan, value: Value, what: Pick<Problem, 'code' | 'message'>): Problem {
  const fix = removeValue(`Remove the dependency on ${shorten(value.text, 60)}`, plan, plan.dependsOn, value);
  return { file: plan.path, line: value.line, subject: value.text, severity: 'error', fixes: [fix], ...what };
}

function checkWave(plan: CheckedPlan, waitsFor: CheckedPlan[]): Problem[] {
  const [latest] = waitsFor.toSorted((a, b) => (b.wave ?? -1) - (a.wave ?? -1));
  if (plan.wave === undefined || latest?.wave === undefined || latest.wave < plan.wave) return [];
  return [
    {
      file: plan.path,
      line: plan.frontMatter?.fields.get('wave')?.line ?? 0,
      code: 'wave_order',
      severity: 'warning',
      message: `${plan.label} is in wave ${plan.wave}, but depends on ${latest.label}, which is in wave ${latest.wave}.`,
      fixes: moveToWave(plan, latest.wave + 1),
    },
  ];
}

function checkConflicts(plans: CheckedPlan[]): Problem[] {
  const editors = new Map<string, CheckedPlan>();
  const problems: Problem[] = [];
  for (const plan of plans) {
    if (plan.wave === undefined) continue;
    for (const [path, line] of editedFiles(plan)) {
      const other = editors.get(`${plan.wave} ${path}`);
      if (!other) {
        editors.set(`${plan.wave} ${path}`, plan);
        continue;
      }
      problems.push({
        file: plan.path,
        line,
        subject: path,
        code: 'same_wave_conflict',
        severity: 'error',
        message: `${other.label} and ${plan.label} both edit ${shorten(path, 200)} in wave ${plan.wave}, so they could run at the same time.`,
        fixes: moveToWave(plan, plan.wave + 1),
      });
    }
  }
  return problems;
}

/** Each file with the line that names it. Folders, patterns and the planning files are shared by design. */
function editedFiles({ filesModified, tasks }: CheckedPlan): Map<string, number> {
  const inTasks = tasks.flatMap((task) => editedBy(task).map((text) => ({ text, line: task.line })));
  const files = [...inTasks, ...filesModified].map(
    ({ text, line }) => [text.replaceAll('\\', '/').replace(/^\.\/| \(.*/g, ''), line] as const,
  );
  return new Map(files.filter(([path]) => !/\/$|\*|^\.planning\/|^\(.*\)$|^tbd$/i.test(path)));
}

function editedBy({ type, files }: WrittenTask): string[] {
  if (type?.startsWith('checkpoint')) return [];
  // After "only reads a.ts" or "src/{a.ts", a name is a part of that sentence or pattern.
  const end = files.findIndex((text) => /[\s{]/.test(text));
  return (end < 0 ? files : files.slice(0, end)).filter(
    (text) => FILE_NAME.test(text) && !PLACEHOLDER.test(text),
  );
}
