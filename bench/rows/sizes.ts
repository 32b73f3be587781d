import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { START_UP_BUNDLES } from '../../scripts/build/vsix.ts';
import { builtWorker, packagedExtension } from '../../test/support/builds.ts';
import { gzippedBeforeAPick } from '../../test/support/wallet-scripts.ts';
import { zipEntries } from '../../test/support/zip.ts';
import { type Figure, format, judged, sum } from '../figures.ts';

/** Strings that survive minifying. The wallet page's own bundle shows that they find wallet code. */
const WALLET_CODE = /near-wallet-selector|signAndSendTransaction|ft_transfer_call/;

function size(what: string, bytes: number, limitKilobytes: number): Figure {
  return judged(
    what,
    `${format(bytes / 1000, 1)} KB`,
    `${limitKilobytes} KB`,
    bytes <= limitKilobytes * 1000,
  );
}

export async function measure(): Promise<Figure[]> {
  const workerDir = await builtWorker();
  if (!WALLET_CODE.test(readFileSync(join(workerDir, 'public/assets/wallet-selector.js'), 'utf8'))) {
    throw new Error('The search for wallet code no longer finds any.');
  }
  const vsix = readFileSync(await packagedExtension());
  const files = new Map(zipEntries(vsix));
  const startUp = START_UP_BUNDLES.map((name) => {
    const text = files.get(`extension/dist/${name}`);
    if (!text) throw new Error(`The .vsix has no ${name}.`);
    return Buffer.byteLength(text);
  });
  const withWallet = [...files].filter(([, text]) => WALLET_CODE.test(text)).map(([name]) => name);
  return [
    size('Start-up bundles, minified', sum(startUp), 70),
    size('.vsix', vsix.length, 400),
    size('Worker script, gzipped', gzipSync(readFileSync(join(workerDir, 'index.js'))).length, 230),
    size('Wallet page’s scripts until a wallet is picked, gzipped', gzippedBeforeAPick(workerDir), 250),
    judged('Wallet code in the .vsix', withWallet.join(', ') || 'none', 'none', withWallet.length === 0),
  ];
}
