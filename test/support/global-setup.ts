import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives the run one folder for its builds and temporary data, unless `npm test` has, and removes it afterwards. */
export default function setup(): () => void {
  const sharedDir = process.env.SPECFLOW_TEST_DIR;
  const runDir = sharedDir ?? mkdtempSync(join(tmpdir(), 'specflow-test-'));
  process.env.SPECFLOW_TEST_DIR = runDir;
  // The tests start wrangler, code-server and the `specflow` command many times over.
  process.env.NODE_COMPILE_CACHE ??= join(runDir, 'compile-cache');
  return () => sharedDir ?? rmSync(runDir, { recursive: true, force: true, maxRetries: 3 });
}
