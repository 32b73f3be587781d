import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { builtCli, builtWorker, packagedExtension } from '../support/builds.ts';
import { gzippedBeforeAPick } from '../support/wallet-scripts.ts';
import { zipEntries } from '../support/zip.ts';

const filesIn = (folder) =>
  globSync('**/*.*', { cwd: folder }).map((path) => [path, readFileSync(join(folder, path), 'utf8')]);
const holding = (files, pattern) => files.filter(([, text]) => pattern.test(text)).map(([path]) => path);

it('the builds have the sandbox wallet in the command alone, and each real wallet in a part of its own', async () => {
  const worker = filesIn(await builtWorker());
  const vsix = zipEntries(readFileSync(await packagedExtension()));
  const [sandboxWallet, realWallets] = [/sandbox-wallet|Sandbox Wallet/, /testnet\.mynearwallet\.com/];

  expect(holding(filesIn(join(await builtCli(), '../../dist/cli')), sandboxWallet)).toHaveLength(1);
  expect(holding(vsix, /specflow\.connect/)).toContain('extension/package.json');
  const code = vsix.filter(([path]) => !path.endsWith('.md'));
  expect(holding([...worker, ...code], sandboxWallet)).toEqual([]);
  expect(holding([...worker, ...code], realWallets)).toEqual([
    expect.stringMatching(/my-near-wallet-\w+\.js$/),
  ]);
  expect(gzippedBeforeAPick(await builtWorker())).toBeLessThan(250_000);
  expect(gzipSync(new Map(worker).get('index.js')).length).toBeLessThan(230_000);
}, 180_000);
