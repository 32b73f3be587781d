import type { ProRequest } from '../editor/index.ts';
import { type Order, prepareAssignment } from './assignment.ts';
import { sourceFiles } from './context/source-files.ts';
import { PlanningError } from './error.ts';
import { type BaseHost, NOT_TRUSTED, requireFolder, unlessCancelled, type Written } from './host.ts';
import type { Model } from './model.ts';
import type { Progress } from './plan/ask.ts';
import { draftPlans, type Fault } from './plan/draft.ts';
import type { PlanSet } from './plan/format.ts';
import { outlinePlan } from './plan/outline.ts';
import type { PlanEntry } from './plan-file/file-names.ts';
import { PROJECT_PATHS } from './project/excerpts.ts';
import { listFiles } from './project/file-list.ts';
import { choosePhaseFolder, findPhaseFolder, type PickFolder, savePlans } from './project/phase-folder.ts';
import { existingPaths, type Project } from './project/project.ts';
import { findRoadmapPath, loadRoadmap } from './project/roadmap-file.ts';
import { findAgain, findPhases } from './roadmap/find.ts';
import { isPro, type Phase, phaseTitle } from './roadmap/phase.ts';

export interface Host extends BaseHost {
  /** Whether the gate is known to be open, without asking the server. */
  isPro(): boolean;
  requirePro(request: Omit<ProRequest, 'token'>): Promise<boolean>;
  /** Shows the message with a way to connect a model, and does not wait. */
  offerModel(message: string): void;
  maySendSource(project: Project, model: Model): Promise<boolean | undefined>;
  pickPhase(phases: Phase[]): Promise<Phase | undefined>;
  pickFolder: PickFolder;
  askAboutPlans(phase: Phase, plans: PlanEntry[]): Promise<'add' | 'replace' | undefined>;
}

export interface Target {
  project: Project;
  phase: Phase;
}

export type Outcome = Written | { kind: 'cancelled' } | { kind: 'not-pro' };

type Draft = Pick<PlanSet, 'plans' | 'isOutline' | 'firstWave'> &
  Pick<Written, 'model' | 'hasProblems'> & { remarks: string[] };

const NO_MODEL = 'A full plan needs a language model.';
const ONLY_AN_OUTLINE = 'even Pro gives only an outline with TODOs';
const MAX_FAULTS_NAMED = 3;

/** The phases that are being planned now, so that a second request does not do the work twice. */
const running = new Set<string>();

/** Works out which phase is meant. This comes before the gate, so that a slip gets help and no paywall. */
export async function chooseTarget(host: Host, typed: string): Promise<Target | undefined> {
  const project = await chooseProject(host);
  if (!project) return undefined;
  const { phases } = await loadRoadmap(project);
  const isNamed = typed.trim() !== '';
  const matches = isNamed ? findPhases(phases, typed) : phases;
  const phase = isNamed && matches.length === 1 ? matches[0] : await host.pickPhase(matches);
  if (!phase) return undefined;
  // Nobody should pay, only to learn that the plan has no place to go.
  await findPhaseFolder(project, phase, phases);
  return { project, phase };
}

/** The phase that a CodeLens or a row of the view showed, in the roadmap as it is now. */
export async function findTarget(project: Project, shown: Parameters<typeof findAgain>[1]): Promise<Target> {
  const { phases } = await loadRoadmap(project);
  const phase = findAgain(phases, shown);
  if (!phase) throw noLongerThere(shown);
  await findPhaseFolder(project, phase, phases);
  return { project, phase };
}

function noLongerThere(phase: Pick<Phase, 'id' | 'name'>): PlanningError {
  return new PlanningError(`${phaseTitle(phase)} is no longer in the roadmap. Run Plan Phase again.`);
}

/** The gate, then the work. */
export async function planPhase(host: Host, target: Target): Promise<Outcome> {
  const { project, phase } = target;
  const key = `plan-phase ${project.key} ${phase.id}`;
  if (isPro(phase) && !(await host.requirePro({ reason: await reasonToPay(host, phase), key })))
    return { kind: 'not-pro' };
  if (running.has(key)) throw new PlanningError(`Phase ${phase.id} is being planned already.`);
  running.add(key);
  try {
    return await writePlans(host, target);
  } finally {
    running.delete(key);
  }
}

/** Nobody should pay, only to get TODOs. A model that is connected while the panel is open writes the plan. */
async function reasonToPay(host: Host, phase: Phase): Promise<string> {
  const reason = `Phase ${phase.id} needs Pro.`;
  if (host.isPro()) return reason;
  if (!host.isTrusted()) return `${reason} Until you trust this workspace, ${ONLY_AN_OUTLINE}.`;
  if (await host.findModel()) return reason;
  const warning = `You have no language model, and without one ${ONLY_AN_OUTLINE}.`;
  host.offerModel(warning);
  return `${reason} ${warning} Connect Model adds one.`;
}

async function writePlans(host: Host, { project, phase: chosen }: Target): Promise<Outcome> {
  // Paying takes minutes, in which the roadmap may have changed.
  const { phases: roadmap, notice, path: roadmapPath } = await loadRoadmap(project);
  const phase = findAgain(roadmap, chosen);
  if (!phase) throw noLongerThere(chosen);
  const folder = await choosePhaseFolder(project, phase, roadmap, host.pickFolder);
  if (!folder) return { kind: 'cancelled' };
  const choice = folder.planNames.length > 0 ? await host.askAboutPlans(phase, folder.plans) : 'add';
  if (!choice) return { kind: 'cancelled' };
  const replaceable = choice === 'replace' ? folder.planNames : [];

  return host.withProgress(`Planning ${phaseTitle(phase)}`, async (progress): Promise<Outcome> => {
    const { signal } = progress;
    const isTrusted = host.isTrusted();
    const draft = async (): Promise<Draft | undefined> => {
      const model = isTrusted ? await host.findModel() : undefined;
      if (!model) return { plans: [outlinePlan(phase)], isOutline: true, model: null, remarks: [] };
      return draftWith(host, model, { project, phase, roadmap, folder, replaceable }, progress);
    };
    const drafted = await unlessCancelled(draft, signal);
    if (!drafted) return { kind: 'cancelled' };

    const contextPaths = await existingPaths(project, [roadmapPath, ...PROJECT_PATHS]);
    const paths = await savePlans(
      project,
      { phase, folderName: folder.name, contextPaths, ...drafted },
      replaceable,
      folder.path,
    );
    const kept = replaceable.filter((name) => !paths.includes(`${folder.path}/${name}`));
    const sentences = [
      `Wrote ${countOf(drafted)} for ${phaseTitle(phase)}.`,
      drafted.isOutline && (isTrusted ? NO_MODEL : NOT_TRUSTED),
      ...drafted.remarks,
      kept.length > 0 && `Left as before: ${kept.join(', ')}.`,
      notice,
    ];
    return {
      kind: 'written',
      project,
      paths,
      message: sentences.filter(Boolean).join(' '),
      model: drafted.model,
      hasProblems: drafted.hasProblems,
    };
  });
}

/** Undefined when the user dismisses the question about source code. */
async function draftWith(
  host: Host,
  model: Model,
  order: Order,
  progress: Progress,
): Promise<Draft | undefined> {
  const { signal } = progress;
  progress.report('Reading the project…');
  const files = await listFiles(order.project, signal);
  const withSource = sourceFiles(files).length > 0 && (await host.maySendSource(order.project, model));
  if (withSource === undefined) return undefined;
  const assignment = await prepareAssignment(
    order,
    { files, withSource, maxInputTokens: model.maxInputTokens },
    signal,
  );
  const { plans, faults, cut } = await draftPlans(model, assignment, progress);
  const remarks = [...sayFaults(model, faults), ...assignment.sayWhatWasCut(model.name, cut)];
  return {
    plans,
    isOutline: false,
    firstWave: assignment.firstWave,
    model: model.name,
    remarks,
    hasProblems: faults.length > 0,
  };
}

function sayFaults(model: Model, faults: Fault[]): string[] {
  if (faults.length === 0) return [];
  const count = faults.length === 1 ? 'a problem' : `${faults.length} problems`;
  // The second sentence of each is advice, which the Problems view gives.
  const named = faults.slice(0, MAX_FAULTS_NAMED).map(({ message }) => message.replace(/\. [^.]+\.$/, '.'));
  return [`${model.name} was asked again, but left ${count}:`, ...named];
}

function countOf({ plans, isOutline }: Draft): string {
  if (isOutline) return 'an outline';
  return plans.length === 1 ? 'the plan' : `${plans.length} plans`;
}

async function chooseProject(host: Host): Promise<Project | undefined> {
  requireFolder(host);
  const found = await Promise.all(host.projects.map(findRoadmapPath));
  const planned = host.projects.filter((_, index) => found[index]);
  return planned.length > 1 ? host.pickProject(planned) : (planned[0] ?? host.projects[0]);
}
