import { digest } from '../../editor/digest.ts';
import { PlanningError } from '../error.ts';
import type { WrittenTask } from '../plan-file/tasks.ts';
import type { Project } from '../project/project.ts';
import { oneLine, shorten } from '../text.ts';
import { commandsIn, whyNotShown } from './command.ts';
import type { CarryHost, Memory } from './host.ts';
import type { OpenPlan, PlanRef } from './plans.ts';

/** `passed` is a command's exit code, and `ticked` the user's word. */
export type Result = 'passed' | 'ticked' | 'failed';

export interface Verdict {
  result: Result;
  detail: string;
}

/** Each resolves to undefined when the user dismisses or stops it. */
export interface VerifyHost extends Pick<CarryHost, 'memory' | 'isTrusted'> {
  hasShell(project: Project): boolean;
  askToRun(command: string, plan: PlanRef): Promise<'run' | 'by-hand' | undefined>;
  /** Resolves to the exit code. */
  run(command: string, plan: PlanRef, title: string): Promise<number | undefined>;
  askIfTrue(title: string, text: string): Promise<boolean | undefined>;
}

const FORMAT_VERSION = 1;

export function titleOf(task: WrittenTask, index: number): string {
  return shorten(oneLine(task.name), 120) || `Task ${index + 1}`;
}

export function checkOf(task: WrittenTask): string {
  return task.verify?.text || task.done || 'The plan does not say how to verify this task.';
}

/** Runs or asks, and remembers the result. Undefined when the user stops. */
export async function verifyTask(
  host: VerifyHost,
  plan: OpenPlan,
  task: WrittenTask,
): Promise<Verdict | undefined> {
  const verdict = await judge(host, plan, task);
  if (!verdict) return undefined;
  const earlier = resultsOf(host.memory, plan);
  const results = plan.tasks.map((each, index) => [
    taskKey(each),
    taskKey(each) === taskKey(task) ? verdict.result : earlier[index],
  ]);
  await host.memory.update(resultsKey(plan), Object.fromEntries(results));
  return verdict;
}

async function judge(host: VerifyHost, plan: OpenPlan, task: WrittenTask): Promise<Verdict | undefined> {
  const title = titleOf(task, plan.tasks.indexOf(task));
  async function byHand(remark?: string): Promise<Verdict | undefined> {
    const holds = await host.askIfTrue(title, [remark, checkOf(task)].filter(Boolean).join('\n\n'));
    if (holds === undefined) return undefined;
    return holds
      ? { result: 'ticked', detail: 'You ticked it.' }
      : { result: 'failed', detail: 'You said that it fails.' };
  }

  const commands = task.verify && commandsIn(task.verify);
  if (!commands) return byHand();
  const obstacle = host.hasShell(plan.project)
    ? commands.texts.map(whyNotShown).find(Boolean)
    : 'this folder has no terminal';
  if (obstacle) return byHand(`SpecFlow does not run this command, because ${obstacle}.`);
  if (!host.isTrusted()) throw new PlanningError('No command runs until you trust this workspace.');

  for (const command of commands.texts) {
    const key = JSON.stringify(['seen-command', FORMAT_VERSION, plan.project.key, await digest(command)]);
    const answer = host.memory.get(key) === true ? 'run' : await host.askToRun(command, plan);
    if (answer !== 'run') return answer && byHand();
    await host.memory.update(key, true);
    const exitCode = await host.run(command, plan, title);
    if (exitCode === undefined) return undefined;
    if (exitCode !== 0)
      return { result: 'failed', detail: `Exit code ${exitCode}. The output is in the terminal.` };
  }
  return commands.leavesMore
    ? byHand('Its command passed, but the plan asks for more.')
    : { result: 'passed', detail: 'Exit code 0.' };
}

/** The last result of each task. One whose name or verification has changed since has none. */
export function resultsOf(memory: Memory, plan: OpenPlan): (Result | undefined)[] {
  const results = memory.get<Record<string, Result>>(resultsKey(plan));
  return plan.tasks.map((task) => results?.[taskKey(task)]);
}

export function countPassed(results: (Result | undefined)[]): number {
  return results.filter((result) => result === 'passed' || result === 'ticked').length;
}

export function allPassed(results: (Result | undefined)[]): boolean {
  return results.length > 0 && countPassed(results) === results.length;
}

/** "2 of 3 checks passed". */
export function sayResults(results: (Result | undefined)[]): string {
  return `${countPassed(results)} of ${results.length} ${results.length === 1 ? 'check' : 'checks'} passed`;
}

function resultsKey({ project, path }: PlanRef): string {
  return JSON.stringify(['task-results', FORMAT_VERSION, project.key, path]);
}

function taskKey(task: WrittenTask): string {
  return JSON.stringify([task.name, checkOf(task)]);
}
