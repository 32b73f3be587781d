import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { listMarkdown } from '../../../src/planning/context/planning-files.ts';
import { readOptionalText } from '../../../src/planning/project/project.ts';
import { openProjects } from '../../../src/planning/vscode/workspace-project.ts';
import { projectWith } from './support.ts';

const workspace = vi.hoisted(() => ({ workspaceFolders: [], textDocuments: [] }));

// With no `workspace.fs`, everything has to come from the disk.
vi.mock('vscode', () => ({
  workspace,
  Uri: { joinPath: ({ fsPath }, path) => ({ fsPath: join(fsPath, path) }) },
}));

it.skipIf(process.platform === 'win32')('a folder on disk is read without following a link', async () => {
  const outside = projectWith({ 'private.md': 'Private' });
  const { key, at } = projectWith({ 'notes/own.md': 'Own' });
  symlinkSync(outside.at('private.md'), at('notes/link.md'));
  symlinkSync(outside.key, at('notes/linked'));
  workspace.workspaceFolders = [{ name: 'app', uri: { scheme: 'file', fsPath: key } }];
  const [project] = openProjects();

  expect(await listMarkdown(project, 'notes', 1)).toEqual(['notes/own.md']);
  const read = (name) => readOptionalText(project, `notes/${name}`);
  const texts = await Promise.all(['own.md', 'link.md', 'linked/private.md'].map(read));
  expect(texts).toEqual(['Own', undefined, undefined]);
  expect(await project.stat('notes/missing.md')).toBeUndefined();
});
