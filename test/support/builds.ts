import { existsSync, mkdirSync, mkdtempSync, renameSync, writeFileSync } from 'node:fs';
import { cp, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { bundle, workerOptions } from '../../scripts/build/bundle.ts';
import { build } from '../../scripts/build/targets.ts';
import { packageExtension, packFolder } from '../../scripts/build/vsix.ts';
import { rootDir } from '../../scripts/paths.ts';

/** A run builds what it needs here, so it neither reads nor disturbs `dist/`. */
const runDir = process.env.SPECFLOW_TEST_DIR ?? mkdtempSync(join(tmpdir(), 'specflow-test-'));

/** A new empty folder, which is removed when the run ends. */
export function temporaryFolder(): string {
  return mkdtempSync(join(runDir, 'tmp-'));
}

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>): void {
  for (const [path, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), contents);
  }
}

/** Test files run in separate processes. Where two make the same thing at once, the first to finish wins. */
async function oncePerRun(name: string, make: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = join(runDir, name);
  if (existsSync(folder)) return folder;
  const partial = temporaryFolder();
  await make(partial);
  try {
    renameSync(partial, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

/** The folder of the built Worker. The sandbox finds the contract beside it. */
export async function builtWorker(): Promise<string> {
  return join(
    await oncePerRun('worker', (outDir) => build({ targets: ['worker', 'contract'], outDir })),
    'worker',
  );
}

/** Another script for workerd, built as the Worker is. `entry` is a path from the root. */
export async function bundleWorker(entry: string): Promise<string> {
  const files = await bundle({
    ...workerOptions,
    entryPoints: [entry],
    external: ['cloudflare:*', 'node:*'],
  });
  return Buffer.from([...files.values()][0] ?? '').toString();
}

/** A copy of `builtWorker()`, with a script that wraps the Worker in its place. */
export async function wrappedWorker(entry: string): Promise<string> {
  const folder = temporaryFolder();
  await cp(dirname(await builtWorker()), folder, { recursive: true });
  writeFiles(folder, { 'worker/index.js': await bundleWorker(entry) });
  return join(folder, 'worker');
}

/** The path of bin/specflow.mjs in a built copy of the package. */
export async function builtCli(): Promise<string> {
  const folder = await oncePerRun('cli', async (folder) => {
    await cp(dirname(await builtWorker()), join(folder, 'dist'), { recursive: true });
    await build({ targets: ['cli'], outDir: join(folder, 'dist') });
    await cp(join(rootDir, 'bin'), join(folder, 'bin'), { recursive: true });
    await symlink(join(rootDir, 'node_modules'), join(folder, 'node_modules'), 'junction');
  });
  return join(folder, 'bin/specflow.mjs');
}

/** The .vsix that `npm run package` would write. */
export async function packagedExtension(): Promise<string> {
  const file = 'specflow.vsix';
  return join(await oncePerRun('vsix', (folder) => packageExtension(join(folder, file))), file);
}

export async function packagedTestExtension(): Promise<string> {
  const file = 'test-extension.vsix';
  const source = join(import.meta.dirname, 'test-extension');
  return join(await oncePerRun('test-vsix', (folder) => packFolder(source, join(folder, file))), file);
}
