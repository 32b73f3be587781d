import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import {
  type Browser,
  type BrowserContext,
  type BrowserContextOptions,
  chromium,
  type Frame,
  type Page,
} from 'playwright-core';
import { ensureBrowser } from '../../scripts/browser.ts';

export const PATIENCE_MS = 45_000;

/** Headless, unless SPECFLOW_HEADED is set. No name but localhost resolves, so no test leaves the machine. */
export async function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: await ensureBrowser(),
    headless: !process.env.SPECFLOW_HEADED,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.*',
    ],
  });
}

/** Runs in every frame. Without a GPU, drawing a spinner over and over takes much of a core. */
function playAnimationsOnce(): void {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync('*, ::before, ::after { animation-iteration-count: 1 !important }');
  document.adoptedStyleSheets.push(sheet);
}

/** A browser profile with no cookies, and patience for a busy machine. */
export async function newContext(browser: Browser, options?: BrowserContextOptions): Promise<BrowserContext> {
  const context = await browser.newContext(options);
  context.setDefaultTimeout(PATIENCE_MS);
  // The benchmarks keep the animations, as a user would.
  if (process.env.VITEST) await context.addInitScript(playAnimationsOnce);
  return context;
}

export async function newPage(browser: Browser, options?: BrowserContextOptions): Promise<Page> {
  return (await newContext(browser, options)).newPage();
}

declare const axe: typeof import('axe-core');

// axe is sent to each page that it checks, and the minified build has half the size.
const axeSource = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** axe's serious and critical findings in a page or a frame, one line each. */
export async function accessibilityViolations(where: Page | Frame, within = 'html'): Promise<string[]> {
  if (await where.evaluate(() => !('axe' in window))) await where.evaluate(axeSource);
  return where.evaluate(async (within) => {
    const { violations } = await axe.run(within, { resultTypes: ['violations'], iframes: false });
    return violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .flatMap(({ id, help, nodes }) => nodes.map(({ target }) => `${id}: ${help} (${target.join(' ')})`));
  }, within);
}
