import { execFileSync } from 'node:child_process';
import { globSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, posix } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { build } from '../../scripts/build/targets.ts';
import { rootDir } from '../../scripts/paths.ts';
import { run } from '../../scripts/processes.ts';
import { exampleDir } from '../install/example.ts';
import { packagedExtension, temporaryFolder, writeFiles } from '../support/builds.ts';
import { exampleWithKit } from '../support/kit.ts';
import { zipEntries } from '../support/zip.ts';

// Released names. Add to these lists; taking a name away breaks someone's extension.
const EXPORTS = {
  vscode: {
    values: ['activateLicensing'],
    types: [
      'Collection',
      'CollectionOptions',
      'LeasePublicKey',
      'LicenseState',
      'Licensing',
      'LicensingOptions',
      'ProRequest',
      'UserData',
    ],
  },
  client: {
    values: ['createLicenseClient', 'isClientError'],
    types: [
      'ClientError',
      'ClientErrorCode',
      'LeasePublicKey',
      'LicenseClient',
      'LicenseClientOptions',
      'LicenseState',
      'Plan',
      'SecretStore',
      'SharedState',
    ],
  },
  server: {
    values: ['LicenseTokenError', 'verifyLicenseToken'],
    types: ['LicenseHolder', 'LicenseTokenOptions'],
  },
};

const CONSUMER = `
import { createLicenseClient, isClientError, type LicenseClient } from 'specflow/client';
import { verifyLicenseToken } from 'specflow/server';
import { activateLicensing, type Licensing } from 'specflow/vscode';
import * as v from 'valibot';
import type { ExtensionContext } from 'vscode';

export async function use(context: ExtensionContext) {
  const server = { serverUrl: '', clientId: '', leasePublicKeys: [{ kty: 'OKP', crv: 'Ed25519', x: '', kid: '' }] } as const;
  const licensing = activateLicensing(context, { ...server, productName: '', commandPrefix: '', proFeatures: [] });
  const client = createLicenseClient({ ...server, secrets: context.secrets });
  const data = await licensing.openUserData();
  const counts = data.collection({ name: 'n', label: { one: '', many: '' }, schema: v.number() });
  // @ts-expect-error: this would pass if the schema's type had not resolved.
  await counts.set('key', 'text');
  // @ts-expect-error: this would pass if the editor's types had not resolved.
  licensing.onDidChange(1);
  await verifyLicenseToken(await licensing.getLicenseToken(''), { serverUrl: '', audience: '' });
  await client.portalUrl().catch((error) => isClientError(error, 'signed_out') && error.details.status);
}

export type Released = [
  Pick<Licensing, 'isPro' | 'state' | 'onDidChange' | 'log' | 'requirePro' | 'openUserData' | 'onDidChangeUserData' | 'reportError'>,
  Pick<LicenseClient, 'serverOrigin' | 'secretKey' | 'state' | 'start' | 'reload' | 'onDidChange' | 'isPro' | 'check' | 'waitForLicense'
    | 'config' | 'beginSignIn' | 'beginDeviceSignIn' | 'handleCallback' | 'checkoutUrl' | 'portalUrl' | 'accountUrl' | 'request'
    | 'getAccessToken' | 'signOut' | 'dispose'>,
];
`;

const holdsLocalPath = (text: string) => text.includes(`${rootDir}/`) || text.includes(`${homedir()}/.`);

describe('the kit', () => {
  let project: string;
  const inProject = (path: string) => readFileSync(join(project, path), 'utf8');
  const node = (...args: string[]) =>
    execFileSync(process.execPath, args, { cwd: project, encoding: 'utf8' });

  beforeAll(async () => {
    project = await exampleWithKit();
  });

  test('exports these names and no others', () => {
    expect(Object.keys(manifest.exports)).toEqual(['./vscode', './client', './server', './package.json']);
    for (const [entry, { values, types }] of Object.entries(EXPORTS)) {
      const files = manifest.exports[`./${entry}`].import;
      const { metafile } = buildSync({
        entryPoints: [join(project, 'node_modules/specflow', files.default)],
        format: 'esm',
        bundle: true,
        external: ['vscode'],
        metafile: true,
        write: false,
      });
      expect(Object.keys(metafile.inputs)).toHaveLength(1);
      expect(Object.values(metafile.outputs)[0].exports).toEqual(values);
      const lists = inProject(join('node_modules/specflow', files.types)).match(/(?<=\{)[^}]*/g);
      const declared = lists.join().match(/\b(?!type\b)\w+/g);
      expect(declared.sort()).toEqual([...values, ...types].sort());
    }
  });

  test.each([
    ['node16', ['consumer.mts', 'consumer.cts', 'src/extension.ts']],
    ['preserve', ['consumer.mts']],
  ])('has types that resolve with "module": "%s"', async (module, files) => {
    const moduleResolution = module === 'preserve' ? 'bundler' : 'node16';
    const config = {
      extends: './tsconfig.json',
      compilerOptions: { module, moduleResolution },
      files,
      include: [],
    };
    writeFiles(project, {
      'consumer.mts': CONSUMER,
      'consumer.cts': CONSUMER,
      'check.json': JSON.stringify(config),
    });
    const tsc = join(rootDir, 'node_modules/typescript/bin/tsc');
    await expect(run(process.execPath, [tsc, '-p', 'check.json'], { cwd: project })).resolves.toBeUndefined();
  });

  test('has types that import only what is installed with the package', () => {
    const declarations = globSync('node_modules/specflow/dist/**/*.d.ts', { cwd: project }).map(inProject);
    const packages = new Set(declarations.join().match(/(?<=(?:from |import\()['"])[^.'"][^'"]*/g));
    expect([...packages].sort()).toEqual(['valibot', 'vscode']);
    expect(manifest.dependencies).toHaveProperty('valibot');
    expect(manifest.peerDependencies).toHaveProperty(['@types/vscode']);
  });

  test('runs by import, by require, and bundled into CommonJS, with the parts that load on first use', () => {
    const body = `
      const fetch = async () => Response.json({ error: 'closed', error_description: 'We are closed.' }, { status: 403 });
      const client = kit.createLicenseClient({ serverUrl: 'https://example.com', clientId: 'a', secrets: new Map(), fetch });
      client.config().catch((error) => console.log(kit.isClientError(error, 'refused'), error.message));`;
    writeFiles(project, {
      'imports.mjs': `import * as kit from 'specflow/client';${body}`,
      'requires.cjs': `const kit = require('specflow/client');${body}`,
    });
    const bundling = { absWorkingDir: project, bundle: true, format: 'cjs', platform: 'node' } as const;
    buildSync({ ...bundling, entryPoints: ['imports.mjs'], outfile: 'bundled.cjs' });
    for (const file of ['imports.mjs', 'requires.cjs', 'bundled.cjs']) {
      expect(node(file)).toBe('true We are closed.\n');
    }
  });

  test('has an example of at most 15 lines, whose server the manual shows', () => {
    const source = readFileSync(join(exampleDir, 'src/extension.ts'), 'utf8');
    expect(source.trimEnd().split('\n').length).toBeLessThanOrEqual(15);
    const server = readFileSync(join(exampleDir, 'server/worker.mjs'), 'utf8');
    expect(readFileSync(join(rootDir, 'docs/kit.md'), 'utf8')).toContain(server);
  });

  test("names no path of the builder's, and nor do the source maps and lockfiles", async () => {
    const outDir = temporaryFolder();
    await build({ targets: ['extension'], outDir });
    const maps = globSync(join(outDir, '*.map'));
    const files = [
      ...maps,
      ...globSync(join(project, 'node_modules/specflow/dist/**/*.{js,ts}')),
      ...globSync(join(rootDir, '{.,tools/*}/package-lock.json')),
    ];
    expect(maps.length).toBeGreaterThan(0);
    expect(files.filter((path) => holdsLocalPath(readFileSync(path, 'utf8')))).toEqual([]);
  });
});

test('the .vsix has both entries and a page for users with its screenshot, and no link that leads nowhere', async () => {
  const files = new Map(zipEntries(readFileSync(await packagedExtension())));
  const has = (path: string) => files.has(posix.join('extension', path));
  expect([manifest.main, manifest.browser].map(has)).toEqual([true, true]);
  const pages = `${files.get('extension/readme.md')}${files.get('extension/changelog.md')}`;
  expect(pages).toContain('## What leaves your machine');
  expect(pages).toMatch(/!\[.*\]\(\S+\.png/);
  expect((pages.match(/(?<=\]\()(?!https:|#)[^) ]+/g) ?? []).filter((path) => !has(path))).toEqual([]);
  expect([...files].filter(([, text]) => holdsLocalPath(text)).map(([path]) => path)).toEqual([]);
});
