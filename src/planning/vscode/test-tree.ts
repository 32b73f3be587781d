import * as vscode from 'vscode';
import { plainText } from '../../editor/text.ts';
import { commandsIn } from '../carry-out/command.ts';
import { aimOf, listPlans, type OpenPlan, openPlan, type PlanRef } from '../carry-out/plans.ts';
import { titleOf } from '../carry-out/verify.ts';
import type { Project } from '../project/project.ts';
import { shorten } from '../text.ts';
import { uriIn } from './workspace-project.ts';

export function testIdOf({ project, path }: PlanRef): string {
  return uriIn(project, path).toString();
}

export function childrenOf(items: vscode.TestItemCollection): vscode.TestItem[] {
  return Array.from(items, ([, item]) => item);
}

/** The plans with tasks in the phases that are not done, and those that are `kept`. */
export async function plansToShow(projects: Project[], kept: Set<string>): Promise<OpenPlan[]> {
  // The Phases view says why a roadmap cannot be read, and the Problems view why a plan cannot.
  const listed = await Promise.all(projects.map((project) => listPlans(project).catch(() => [])));
  const wanted = listed.flat().filter((plan) => !plan.phase.done || kept.has(testIdOf(plan)));
  const opened = await Promise.all(wanted.map((plan) => openPlan(plan).catch(() => undefined)));
  return opened.flatMap((plan) => (plan?.tasks.length ? plan : []));
}

/** An item for each plan, with one for each task. Items that stay are changed in place, as a run may hold them. */
export function showPlans(controller: vscode.TestController, plans: OpenPlan[]): void {
  const hasFolders = new Set(plans.map(({ project }) => project.key)).size > 1;
  const items = plans.map((plan, order) => {
    const uri = uriIn(plan.project, plan.path);
    const itemIn = (parent: vscode.TestItemCollection, id: string, index: number): vscode.TestItem =>
      Object.assign(parent.get(id) ?? controller.createTestItem(id, id, uri), {
        sortText: String(index).padStart(6, '0'),
      });
    const item = itemIn(controller.items, testIdOf(plan), order);
    item.label = plainText(`${hasFolders ? `${plan.project.name} ` : ''}${plan.label}`);
    item.description = plainText(shorten(aimOf(plan), 200));
    item.children.replace(
      plan.tasks.map((task, index) => {
        const line = task.verify?.line ?? task.line;
        const commands = task.verify && commandsIn(task.verify);
        return Object.assign(itemIn(item.children, String(index), index), {
          label: plainText(titleOf(task, index)),
          description: commands ? plainText(shorten(commands.texts.join(' · '), 200)) : 'by hand',
          range: new vscode.Range(line, 0, line, 0),
        });
      }),
    );
    return item;
  });
  controller.items.replace(items);
}
