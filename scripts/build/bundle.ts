import { readFile } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import * as esbuild from 'esbuild';
import { rootDir } from '../paths.ts';

/** File contents by their path in the output folder. */
export type Files = Map<string, Uint8Array | string>;

export const browserOptions: esbuild.BuildOptions = { platform: 'browser', format: 'iife', target: 'es2022' };

export const workerOptions: esbuild.BuildOptions = {
  format: 'esm',
  platform: 'browser',
  conditions: ['workerd', 'worker', 'browser'],
  external: ['cloudflare:*'],
};

/** Bundles in memory, so that a failed build leaves the last good one in place. */
export async function bundle(options: esbuild.BuildOptions): Promise<Files> {
  const { outputFiles = [] } = await esbuild.build({
    absWorkingDir: rootDir,
    outdir: rootDir,
    bundle: true,
    minify: true,
    target: 'es2023',
    logLevel: 'silent',
    jsx: 'automatic',
    jsxImportSource: 'hono/jsx',
    ...options,
    plugins: [inlineImports, ...(options.plugins ?? [])],
    write: false,
  });
  return new Map(outputFiles.map((file) => [relative(rootDir, file.path), file.contents]));
}

async function bundleToText(path: string): Promise<string> {
  const { outputFiles } = await esbuild.build({
    ...browserOptions,
    entryPoints: [path],
    bundle: true,
    minify: true,
    logLevel: 'silent',
    loader: { '.svg': 'dataurl', '.ttf': 'dataurl', '.woff2': 'dataurl', '.png': 'dataurl' },
    plugins: [inlineImports],
    write: false,
  });
  return outputFiles.map((file) => file.text.trim()).join('');
}

/** `import text from './a.ts?inline'` gives a script or stylesheet, bundled, or an SVG, as a string. */
const inlineImports: esbuild.Plugin = {
  name: 'inline',
  setup(build): void {
    build.onResolve({ filter: /\?inline$/ }, async ({ path, resolveDir, kind }) => {
      const found = await build.resolve(path.replace(/\?inline$/, ''), { resolveDir, kind });
      if (found.errors.length > 0) return { errors: found.errors };
      // Relative, because it appears in comments and source maps.
      return { path: relative(rootDir, found.path), namespace: 'inline' };
    });
    build.onLoad({ filter: /./, namespace: 'inline' }, async ({ path }) => ({
      loader: 'text',
      contents: path.endsWith('.svg')
        ? (await readFile(join(rootDir, path), 'utf8')).replace(/>\s+</g, '><').trim()
        : await bundleToText(join(rootDir, path)),
    }));
  },
};

/**
 * Bundles `entry` as CommonJS, and each `import('./x.lazy.ts')` as a file of its own, which is read on first
 * use. Bundles share no modules: pass state across as arguments, and do not rely on `instanceof`.
 */
export async function bundleWithLazyParts(entry: string, options: esbuild.BuildOptions): Promise<Files> {
  const pending = new Map([[basename(entry, '.ts'), entry]]);
  const lazyImports: esbuild.Plugin = {
    name: 'lazy',
    setup(build): void {
      build.onResolve({ filter: /\.lazy\.ts$/ }, ({ path, resolveDir, kind }) => {
        if (kind !== 'dynamic-import') return undefined;
        const source = join(resolveDir, path);
        const name = relative(dirname(entry), source).replace(/\.ts$/, '').replaceAll(sep, '-');
        pending.set(name, source);
        return { path: `./${name}.cjs`, external: true };
      });
    },
  };
  const files: Files = new Map();
  // A Map's iterator also visits the parts that are found on the way.
  for (const [name, source] of pending) {
    const part = await bundle({
      ...options,
      entryPoints: { [name]: source },
      format: 'cjs',
      outExtension: { '.js': '.cjs' },
      // The extension host supplies `vscode` to require(), not to import().
      supported: { 'dynamic-import': false },
      plugins: [lazyImports],
    });
    for (const [path, contents] of part) files.set(path, contents);
  }
  return files;
}
