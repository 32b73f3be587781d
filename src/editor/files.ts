import { type ExtensionContext, FileSystemError, Uri, workspace } from 'vscode';
import type { Files } from './types.ts';

/** A window that closed in mid-write leaves its draft for ever. */
const MOST_LOOKS = 6;
const LOOK_INTERVAL_MS = 20;
/** A sign-in asks for one missing file a dozen times. So soon, it will not have been both made and replaced. */
const STILL_MISSING_MS = 1000;

function orMissing<T>(work: PromiseLike<T>): PromiseLike<T | undefined> {
  return work.then(undefined, (error: unknown) => {
    if (error instanceof FileSystemError && error.code === 'FileNotFound') return undefined;
    throw error;
  });
}

/** A file a key. Each window caches `globalState`, and in a browser never hears of another's change to it. */
export function filesIn(context: ExtensionContext, folder: string): Files {
  const { fs } = workspace;
  const uriOf = (path: string): Uri => Uri.joinPath(context.globalStorageUri, folder, path);
  const missingAtMs = new Map<string, number>();

  async function list(path: string): Promise<string[]> {
    return ((await orMissing(fs.readDirectory(uriOf(path)))) ?? []).map(([name]) => name);
  }

  /** VS Code deletes a file before it renames a draft over it. Only the draft shows that it will be back. */
  async function isBeingReplaced(path: string): Promise<boolean> {
    if (performance.now() - (missingAtMs.get(path) ?? -STILL_MISSING_MS) < STILL_MISSING_MS) return false;
    const name = path.slice(path.lastIndexOf('/') + 1);
    const names = await list(path.slice(0, -name.length));
    const isThere = names.some(
      (other) => other === name || (other.startsWith(`${name}.`) && other.endsWith('.tmp')),
    );
    if (!isThere) missingAtMs.set(path, performance.now());
    return isThere;
  }

  return {
    list,
    async get(path) {
      for (let look = 1; ; look++) {
        const bytes = await orMissing(fs.readFile(uriOf(path)));
        if (bytes) {
          missingAtMs.delete(path);
          return new TextDecoder().decode(bytes);
        }
        if (look === MOST_LOOKS || !(await isBeingReplaced(path))) return undefined;
        await new Promise((wake) => setTimeout(wake, LOOK_INTERVAL_MS));
      }
    },
    async set(path, text) {
      // Renamed into place, so that another window never reads half of it.
      const draft = uriOf(`${path}.${crypto.randomUUID()}.tmp`);
      await fs.writeFile(draft, new TextEncoder().encode(text));
      await fs.rename(draft, uriOf(path), { overwrite: true });
    },
    async delete(path) {
      await orMissing(fs.delete(uriOf(path)));
    },
  };
}
