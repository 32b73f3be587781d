import { type PlanRef, plansIn } from './carry-out/plans.ts';
import { readPhaseFolders } from './project/phase-folder.ts';
import type { Project } from './project/project.ts';
import { isPro, type Phase } from './roadmap/phase.ts';
import { shorten } from './text.ts';

export interface PhaseState {
  phase: Phase;
  plans: PlanRef[];
  planPaths: string[];
}

/** About as many characters as a row shows beside its button, in a side bar of the default width. */
const ROW_LENGTH = 26;

/** Each phase with the plans that it has, for the Phases view and the CodeLens. */
export async function withPlans(project: Project, phases: Phase[]): Promise<PhaseState[]> {
  const folders = await readPhaseFolders(project, phases);
  return phases.map((phase) => {
    const folder = folders.get(phase);
    const plans = folder ? plansIn(project, phase, folder) : [];
    return { phase, plans, planPaths: plans.map(({ path }) => path) };
  });
}

export function countOfPlans(count: number): string {
  return count === 1 ? '1 plan' : `${count} plans`;
}

/** "2: Sync". The editor cuts a row from its end, so the name of a phase under way leaves room for its progress. */
export function labelOf(state: PhaseState): string {
  const { id, name } = state.phase;
  const progress = progressOf(state);
  return name ? shorten(`${id}: ${name}`, progress ? ROW_LENGTH - progress.length : 80) : `Phase ${id}`;
}

/** "Planned · Pro", or "1 of 3 done · Pro". */
export function marksOf(state: PhaseState): string {
  const { phase } = state;
  const status = phase.done ? 'Done' : progressOf(state);
  return [status, isPro(phase) && 'Pro', phase.milestone].filter(Boolean).join(' · ');
}

function progressOf({ phase, plans }: PhaseState): string | undefined {
  if (phase.done || plans.length === 0) return undefined;
  const finished = plans.filter(({ isExecuted }) => isExecuted).length;
  return finished > 0 ? `${finished} of ${plans.length} done` : 'Planned';
}
