import * as vscode from 'vscode';
import type { EntryKind, Project } from '../project/project.ts';
import { diskScanner, kindOnDisk } from '../project/scanner.ts';
import { ROADMAP_PATHS } from '../roadmap/read.ts';

type Disk = typeof import('node:fs');
type Reader = Pick<Project, 'stat' | 'list' | 'read'>;

export function uriIn(project: Project, path: string): vscode.Uri {
  return vscode.Uri.joinPath(vscode.Uri.parse(project.key), path);
}

export function openCommand(project: Project, path: string, line?: number): vscode.Command {
  const options = line === undefined ? [] : [{ selection: new vscode.Range(line, 0, line, 0) }];
  return { title: 'Open', command: 'vscode.open', arguments: [uriIn(project, path), ...options] };
}

export function openProjects(): Project[] {
  return (vscode.workspace.workspaceFolders ?? []).map(workspaceProject);
}

/** The open folder that a file is in, and its path there. */
export function placeOf(uri: vscode.Uri): { project: Project; path: string } | undefined {
  const folder = vscode.workspace.getWorkspaceFolder(uri);
  if (!folder) return undefined;
  return {
    project: workspaceProject(folder),
    path: uri.path.slice(folder.uri.path.length).replace(/^\//, ''),
  };
}

export function textOf(document: vscode.TextDocument): string {
  // Our readers end a line at these, and the editor does not.
  return document.getText().replace(/[\u0085\u2028\u2029]/g, ' ');
}

function workspaceProject(folder: vscode.WorkspaceFolder): Project {
  const { fs } = vscode.workspace;
  const at = (path: string): vscode.Uri => vscode.Uri.joinPath(folder.uri, path);
  // An extension host in a browser has no disk.
  const disk = folder.uri.scheme === 'file' ? globalThis.process?.getBuiltinModule?.('fs') : undefined;
  const reader = disk ? diskReader(disk, at) : editorReader(at);
  return {
    name: folder.name,
    key: folder.uri.toString(),
    scanner: disk && diskScanner(disk, folder.uri.fsPath),
    ...reader,
    read: async (path) => (ROADMAP_PATHS.includes(path) && unsavedBytes(at(path))) || reader.read(path),
    async write(path, bytes) {
      await fs.createDirectory(at(`${path}/..`));
      await fs.writeFile(at(path), bytes);
    },
    rename: async (from, to, options) => fs.rename(at(from), at(to), options),
    delete: async (path) => fs.delete(at(path)),
  };
}

function editorReader(at: (path: string) => vscode.Uri): Reader {
  const { fs } = vscode.workspace;
  return {
    async stat(path) {
      try {
        const { type, size } = await fs.stat(at(path));
        return { kind: kindOf(type), sizeBytes: size };
      } catch (error) {
        if (error instanceof vscode.FileSystemError && error.code === 'FileNotFound') return undefined;
        throw error;
      }
    },
    list: async (path) =>
      (await fs.readDirectory(at(path))).map(([name, type]) => ({ name, kind: kindOf(type) })),
    read: async (path) => fs.readFile(at(path)),
  };
}

/** Even for a file on this disk, `workspace.fs` waits for the window, which may be across a network. */
function diskReader({ promises: fs }: Disk, at: (path: string) => vscode.Uri): Reader {
  return {
    async stat(path) {
      try {
        const entry = await fs.lstat(at(path).fsPath);
        return { kind: kindOnDisk(entry), sizeBytes: entry.size };
      } catch (error) {
        if ((error as { code?: string }).code === 'ENOENT') return undefined;
        throw error;
      }
    },
    async list(path) {
      const entries = await fs.readdir(at(path).fsPath, { withFileTypes: true });
      return entries.map((entry) => ({ name: entry.name, kind: kindOnDisk(entry) }));
    },
    read: (path) => fs.readFile(at(path).fsPath),
  };
}

/** The project with every file as its editor has it. */
export function withUnsavedText(project: Project): Project {
  return { ...project, read: async (path) => unsavedBytes(uriIn(project, path)) ?? project.read(path) };
}

export function unsavedDocument(uri: vscode.Uri): vscode.TextDocument | undefined {
  return vscode.workspace.textDocuments.find(
    (each) => each.isDirty && each.uri.toString() === uri.toString(),
  );
}

/** A phase that the user has just typed counts, saved or not. */
function unsavedBytes(uri: vscode.Uri): Uint8Array | undefined {
  const open = unsavedDocument(uri);
  return open && new TextEncoder().encode(textOf(open));
}

function kindOf(type: vscode.FileType): EntryKind {
  if (type & vscode.FileType.SymbolicLink) return 'link';
  if (type & vscode.FileType.Directory) return 'folder';
  return type & vscode.FileType.File ? 'file' : 'other';
}
