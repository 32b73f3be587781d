import { html, raw } from 'hono/html';

export type Markup = ReturnType<typeof html>;

const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { margin: 0; }
  header { padding: 0.6rem 1rem; background: #ffe08a; color: #3d2e00; text-align: center; }
  main { max-width: 26rem; margin: 2.5rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  h1 { font-size: 1.5rem; }
  button { display: block; width: 100%; margin: 0.6rem 0; padding: 0.7rem 1rem; font: inherit; cursor: pointer;
    color: inherit; background: none; border: 1px solid #8889; border-radius: 8px; }
  button:hover { background: #8882; }
  button[name="account"] { text-align: left; }
  button small { display: block; }
`;

const BANNER = html`<strong>Sandbox.</strong> This page is a local stand-in. No money moves.`;

interface PageOptions {
  /** CSS that follows the frame's own. */
  styles?: string;
  banner?: Markup;
}

/** The frame of a stand-in's page. It loads nothing, from anywhere. */
export function sandboxPage(
  title: string,
  body: Markup,
  { styles = '', banner = BANNER }: PageOptions = {},
): Markup {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <link rel="icon" href="data:," />
        <title>${title} (sandbox)</title>
        <style>${raw(STYLE + styles)}</style>
      </head>
      <body>
        <header>${banner}</header>
        <main><h1>${title}</h1>${body}</main>
      </body>
    </html>`;
}
