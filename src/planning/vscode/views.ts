import * as vscode from 'vscode';
import type { Licensing } from '../../editor/index.ts';
import { messageOf, plainText } from '../../editor/text.ts';
import type { Memory } from '../carry-out/host.ts';
import { openPlan, type PlanRef } from '../carry-out/plans.ts';
import { resultsOf, sayResults } from '../carry-out/verify.ts';
import { NoRoadmapError } from '../error.ts';
import { newestFirst } from '../history.ts';
import { countOfPlans, labelOf, marksOf, type PhaseState, withPlans } from '../overview.ts';
import type { Project } from '../project/project.ts';
import { findRoadmapPath, loadRoadmap } from '../project/roadmap-file.ts';
import { phaseTitle } from '../roadmap/phase.ts';
import { ROOT_ROADMAP_PATH } from '../roadmap/read.ts';
import { shorten } from '../text.ts';
import type { ShownPhase } from './commands.ts';
import { openCommand, openProjects, uriIn, withUnsavedText } from './workspace-project.ts';

export interface Row extends vscode.TreeItem {
  children?: Row[];
}

const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const DONE_ICON = new vscode.ThemeIcon('pass-filled', new vscode.ThemeColor('testing.iconPassed'));
const FAILED_ICON = new vscode.ThemeIcon('error', new vscode.ThemeColor('testing.iconFailed'));

/** The phases of the one roadmap, or a row for each folder that has one. With none, the view offers to create it. */
export async function phaseRows(memory: Memory): Promise<Row[]> {
  const folders: Row[] = [];
  for (const project of openProjects().map(withUnsavedText)) {
    const path = await findRoadmapPath(project);
    const children = path ? await rowsOf(project, path, memory) : [];
    if (children.length === 0) continue;
    folders.push({
      id: project.key,
      label: plainText(project.name),
      iconPath: new vscode.ThemeIcon('root-folder'),
      collapsibleState: Expanded,
      children,
    });
  }
  return folders.length > 1 ? folders : (folders[0]?.children ?? []);
}

async function rowsOf(project: Project, path: string, memory: Memory): Promise<Row[]> {
  try {
    const { phases } = await loadRoadmap(project);
    const rows = (await withPlans(project, phases)).map(async (state, index) => ({
      ...phaseRow(project, path, state, index),
      children: await Promise.all(state.plans.map((plan) => planRow(plan, memory))),
    }));
    return await Promise.all(rows);
  } catch (error) {
    // Many projects have a ROADMAP.md that was never meant to have phases.
    if (path === ROOT_ROADMAP_PATH && error instanceof NoRoadmapError) return [];
    const message = messageOf(error);
    const label = plainText(message.replace(path, 'The roadmap'));
    return [
      {
        label,
        tooltip: message,
        iconPath: new vscode.ThemeIcon('warning'),
        command: openCommand(project, path),
      },
    ];
  }
}

function phaseRow(project: Project, roadmapPath: string, state: PhaseState, index: number): Row & ShownPhase {
  const { phase, planPaths } = state;
  const icon = planPaths.length > 0 ? 'checklist' : 'circle-large-outline';
  const title = plainText(phaseTitle(phase));
  const marks = marksOf(state);
  return {
    id: `${project.key} ${index} ${phase.id}`,
    label: plainText(labelOf(state)),
    description: marks,
    tooltip: [title, marks, shorten(phase.goal ?? phase.summary ?? '', 300)].filter(Boolean).join('\n'),
    iconPath: phase.done ? DONE_ICON : new vscode.ThemeIcon(icon),
    contextValue: 'phase',
    command: openCommand(project, roadmapPath, phase.line),
    collapsibleState: planPaths.length > 0 ? Collapsed : None,
    projectKey: project.key,
    phase,
  };
}

async function planRow(plan: PlanRef, memory: Memory): Promise<Row> {
  const row = { ...fileRow(plan.project, plan.path), label: plainText(plan.label) };
  if (plan.isExecuted) return { ...row, description: 'Done', iconPath: DONE_ICON };
  const opened = await openPlan(plan).catch(() => undefined);
  const results = opened ? resultsOf(memory, opened) : [];
  return {
    ...row,
    description: results.length > 0 && sayResults(results),
    iconPath: results.includes('failed') ? FAILED_ICON : new vscode.ThemeIcon('circle-large-outline'),
    contextValue: 'plan',
  };
}

/** What the present user has planned in the open folders, newest first. */
export async function historyRows(licensing: Licensing): Promise<Row[]> {
  const projects = openProjects();
  const dates = new Intl.DateTimeFormat(vscode.env.language, {
    month: 'short',
    day: 'numeric',
    hour: 'numeric',
    minute: '2-digit',
  });
  return (await newestFirst(await licensing.openUserData())).flatMap(([key, run]) => {
    const project = projects.find((each) => each.key === run.projectKey);
    if (!project) return [];
    const what = run.model === null ? 'Outline' : `${countOfPlans(run.paths.length)} by ${run.model}`;
    const facts = [projects.length > 1 && project.name, dates.format(run.writtenAtMs), what].filter(Boolean);
    return {
      id: key,
      label: plainText(run.title),
      description: plainText(facts.join(' · ')),
      tooltip: [run.title, ...facts].join('\n'),
      collapsibleState: Collapsed,
      children: run.paths.map((path) => fileRow(project, path)),
    };
  });
}

function fileRow(project: Project, path: string): Row {
  return { resourceUri: uriIn(project, path), command: openCommand(project, path) };
}
