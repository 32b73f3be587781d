// The `browser` entry. The web extension host runs one file, and its require() knows only `vscode`. This reads
// the bundles that Node would require(), so that the package holds one copy of them for both hosts.
import type * as vscode from 'vscode';

declare const require: (id: 'vscode') => typeof vscode;

const api = require('vscode');

function createLoader(folder: vscode.Uri): (path: string) => Promise<object> {
  const loaded = new Map<string, Promise<object>>();

  function requirePart(id: string): object {
    if (id === 'vscode') return api;
    // A bundle asks for another only where the source has import(), whose promise adopts a thenable.
    const part = load(id);
    // biome-ignore lint/suspicious/noThenProperty: see above
    return { then: part.then.bind(part) };
  }

  async function evaluate(path: string): Promise<object> {
    const uri = api.Uri.joinPath(folder, path);
    const source = new TextDecoder().decode(await api.workspace.fs.readFile(uri));
    const module = { exports: {} };
    // As the host itself runs an extension's entry.
    const run = new Function('module', 'exports', 'require', `${source}\n//# sourceURL=${uri}`);
    run(module, module.exports, requirePart);
    return module.exports;
  }

  function load(path: string): Promise<object> {
    const part = loaded.get(path) ?? evaluate(path);
    loaded.set(path, part);
    // The file comes over the network, so the next use tries again.
    part.catch(() => loaded.delete(path));
    return part;
  }

  return load;
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const load = createLoader(api.Uri.joinPath(context.extensionUri, 'dist'));
  // Every start needs the client, so a failure to fetch it fails the activation, which VS Code reports.
  const [extension] = await Promise.all([load('./extension.cjs'), load('./editor-client.lazy.cjs')]);
  (extension as { activate(context: vscode.ExtensionContext): void }).activate(context);
}
