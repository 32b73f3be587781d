import { globSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { run } from '../../cli/init/index.ts';
import { recordServer } from '../../cli/init/server-file.ts';
import { readDeploySettings } from '../../cli/remote/settings.ts';
import { readOperatorSettings } from '../../cli/server/settings.ts';
import { KIT_COMMANDS } from '../../src/editor/commands.ts';
import { exampleDir } from '../install/example.ts';
import { layouts } from '../install/layouts.ts';
import { writeFiles } from '../support/builds.ts';

const MANIFEST = JSON.parse(layouts.tsc['package.json']);
const manifestWith = (changes) => ({ 'package.json': JSON.stringify({ ...MANIFEST, ...changes }, null, 2) });

function extension(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'specflow-init-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  writeFiles(dir, { ...layouts.tsc, ...files });
  const read = (path) => readFileSync(join(dir, path), 'utf8');
  return {
    dir,
    read,
    manifest: () => JSON.parse(read('package.json')),
    files: () =>
      Object.fromEntries(
        globSync(['**', '.*', '.specflow/*'], { cwd: dir })
          .filter((path) => statSync(join(dir, path)).isFile())
          .map((path) => [path, read(path)]),
      ),
    async init(...flags) {
      const said = [];
      const spies = ['log', 'error'].map((name) =>
        vi.spyOn(console, name).mockImplementation((text) => said.push(text)),
      );
      await run([dir, ...flags]).finally(() => spies.map((spy) => spy.mockRestore()));
      return said.join('\n');
    },
  };
}

test('init gives the manifest what the example has, and a second run changes nothing', async () => {
  const { contributes, activationEvents } = JSON.parse(
    readFileSync(join(exampleDir, 'package.json'), 'utf8'),
  );
  const own = contributes.commands.filter(({ command }) => !(command.split('.')[1] in KIT_COMMANDS));
  const project = extension(manifestWith({ displayName: 'Word Count', contributes: { commands: own } }));
  const before = project.files();
  expect(await project.init('--dry-run')).toContain('Would create src/licensing.ts');
  expect(project.files()).toEqual(before);

  expect(await project.init()).not.toContain('Warning');
  expect(project.manifest()).toMatchObject({ contributes, activationEvents });
  expect(own).toHaveLength(2);
  writeFiles(project.dir, { 'src/licensing.ts': `${project.read('src/licensing.ts')}// Mine\n` });
  const after = project.files();
  expect(await project.init()).toContain('set up already');
  expect(project.files()).toEqual(after);
  await expect(project.init('--price-cents', '900')).rejects.toThrow('edit the file');
});

test.each([
  ['tabs', '\t', '\n', ''],
  ['four spaces, CRLF and a byte order mark', '    ', '\r\n', '\uFEFF'],
])('a manifest with %s keeps them, and its order', async (_name, indent, lineEnd, mark) => {
  const format = (value) => mark + JSON.stringify(value, null, indent).replaceAll('\n', lineEnd);
  const project = extension({ 'package.json': format(MANIFEST), '.gitignore': `a${lineEnd}b` });
  await project.init();
  const text = project.read('package.json');
  const manifest = JSON.parse(text.slice(mark.length));
  expect(text).toBe(format(manifest));
  expect(Object.keys(manifest)).toEqual(Object.keys(MANIFEST));
  expect(project.read('.gitignore')).toBe(['a', 'b', '.specflow/', ''].join(lineEnd));
  expect(project.read('.vscodeignore').split(/\r?\n/)).toEqual(
    expect.arrayContaining(['.specflow/**', 'specflow.env']),
  );
});

test("the author's names, files and one-line values stay theirs", async () => {
  const connect = '{ "command": "greeter.connect", "title": "Mine" }';
  const project = extension({
    'package.json': `{\n  "name": "greeter", "engines": { "vscode": "^1.90.0" }, "files": ["**/*.json"],
  "contributes": { "commands": ${connect}, "configuration": [] }\n}`,
    'src/licensing.ts': 'mine',
  });
  rmSync(join(project.dir, '.vscodeignore'));
  const said = await project.init();
  expect(said).toContain("from './specflow-licensing'");
  expect(said).toMatch(/needs VS Code 1\.104.*"\*\*\/\*\.json" would put the secrets/s);
  expect(project.read('package.json')).toContain(connect);
  expect(project.manifest().contributes.configuration[0].properties).toHaveProperty(['greeterPro.serverUrl']);
  expect(project.files()).toMatchObject({ 'src/licensing.ts': 'mine' });
  expect(project.files()).not.toHaveProperty(['.vscodeignore']);
  expect(await project.init()).toContain('set up already');
});

test.each([
  [{ 'package.json': '{ "name": ' }, [], 'Invalid JSON'],
  [manifestWith({ engines: {} }), [], '"engines.vscode" is missing'],
  [manifestWith({ contributes: [] }), [], '"contributes" is not valid'],
  [{ 'src/specflow-server.ts': 'mine' }, [], 'a file of yours'],
  [{}, ['--price-cents', '4.99'], 'whole number of cents'],
])('a refusal names its cause and changes nothing: %#', async (files, flags, cause) => {
  const project = extension(files);
  const before = project.files();
  await expect(project.init(...flags)).rejects.toThrow(cause);
  expect(project.files()).toEqual(before);
});

test('only an extension without a bundler gets a step that bundles the kit', async () => {
  const [plain, bundled] = [extension(), extension(layouts.esbuild)];
  for (const project of [plain, bundled]) await project.init();
  expect(plain.manifest().scripts['postvscode:prepublish']).toContain('--outfile=out/licensing.js');
  expect(bundled.manifest().scripts).toEqual(JSON.parse(layouts.esbuild['package.json']).scripts);
});

test('a bundling step that does not minify is kept, with no warning', async () => {
  const project = extension();
  await project.init();
  writeFiles(project.dir, { 'package.json': project.read('package.json').replace(' --minify', '') });
  const before = project.files();
  expect(await project.init()).not.toContain('Warning');
  expect(project.files()).toEqual(before);
});

test('serve and every deployment know the product, and its file can hold no secret', async () => {
  const project = extension(manifestWith({ publisher: 'acme' }));
  const name = `Jo's "C#" \\notes`;
  await project.init('--product-name', name, '--price-cents', '300');
  const product = {
    PRODUCT_NAME: name,
    CLIENT_ID: 'greeter',
    EXTENSION_ID: 'acme.greeter',
    CARD_PRICE_CENTS: '300',
  };
  const dataDir = join(project.dir, '.specflow');
  expect(readDeploySettings(join(dataDir, 'live')).plain).toEqual(product);
  writeFiles(dataDir, { 'settings.env': 'CARD_PRICE_CENTS=100' });
  expect(readOperatorSettings(dataDir)).toEqual({ ...product, CARD_PRICE_CENTS: '100' });
  writeFiles(project.dir, { 'specflow.env': 'STRIPE_SECRET_KEY=sk_live_1' });
  expect(() => readDeploySettings(dataDir)).toThrow('must not hold STRIPE_SECRET_KEY');
});

test('a deployment reaches the source, but a test server never replaces the live one', async () => {
  const project = extension();
  await project.init();
  const deploy = (host, isTest) => {
    recordServer(project.dir, { url: `https://${host}`, keys: [{ kid: `key-of-${host}` }], isTest });
    return project.read('src/specflow-server.ts');
  };
  expect(deploy('test', true)).toMatch(/https:\/\/test.*key-of-test/s);
  const live = deploy('live', false);
  expect(live).toMatch(/https:\/\/live.*key-of-live/s);
  expect(deploy('test', true)).toBe(live);
});
