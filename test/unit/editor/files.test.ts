import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, expect, test, vi } from 'vitest';
import { filesIn } from '../../../src/editor/files.ts';

const disk = vi.hoisted(() => ({ files: new Map(), reads: 0, listings: 0, duringRename: async () => {} }));

// A URI is its path. As in VS Code, a rename deletes its target first.
vi.mock('vscode', () => {
  class FileSystemError extends Error {
    code = 'FileNotFound';
  }
  const fs = {
    async readFile(path) {
      disk.reads += 1;
      if (!disk.files.has(path)) throw new FileSystemError();
      return disk.files.get(path);
    },
    writeFile: async (path, bytes) => void disk.files.set(path, bytes),
    async rename(from, to) {
      disk.files.delete(to);
      await disk.duringRename();
      disk.files.set(to, disk.files.get(from)).delete(from);
    },
    async readDirectory(folder) {
      disk.listings += 1;
      return [...disk.files.keys()]
        .filter((path) => posix.relative(folder, posix.dirname(path)) === '')
        .map((path) => [posix.basename(path)]);
    },
  };
  return { FileSystemError, Uri: { joinPath: (...parts) => posix.join(...parts) }, workspace: { fs } };
});

let files: ReturnType<typeof filesIn>;

beforeEach(() => {
  Object.assign(disk, { files: new Map(), reads: 0, listings: 0, duringRename: async () => {} });
  files = filesIn({ globalStorageUri: '/storage' }, 'users');
});

test.each(['note', 'ada/note.json'])('%s is not missed while another window replaces it', async (path) => {
  expect(await files.get(path)).toBeUndefined();
  await files.set(path, 'old');
  expect(await files.get(path)).toBe('old');
  const reads = [];
  disk.duringRename = async () => {
    reads.push(files.get(path));
    await sleep(1);
  };
  await files.set(path, 'new');
  expect(await Promise.all(reads)).toEqual(['new']);
});

test('a file that is missing is known to be so at once, also beside another’s draft', async () => {
  disk.files.set('/storage/users/other.1.tmp', new Uint8Array());
  expect([await files.get('note'), await files.get('note')]).toEqual([undefined, undefined]);
  expect([disk.reads, disk.listings]).toEqual([2, 1]);
});

test('a draft that was left behind is not read, and holds nobody up for long', async () => {
  disk.files.set('/storage/users/note.1.tmp', new TextEncoder().encode('half'));
  expect([await files.get('note'), disk.reads]).toEqual([undefined, 6]);
});
