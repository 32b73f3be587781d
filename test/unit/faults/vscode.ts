// As much of VS Code's API as activation uses, for what the real editor in the journeys cannot be made to do:
// have another URI scheme, or a keyring that throws.
import { vi } from 'vitest';

const disposable = () => ({ dispose() {} });

export const registered = new Map<string, () => Promise<void>>();
export const statusBarItem = { text: '', tooltip: '', show() {}, dispose() {} };

export class EventEmitter {
  listeners = new Set<(value: unknown) => void>();
  event = (listener) => {
    this.listeners.add(listener);
    return { dispose: () => this.listeners.delete(listener) };
  };
  fire(value) {
    for (const listener of this.listeners) listener(value);
  }
  dispose() {
    this.listeners.clear();
  }
}

export class ThemeColor {}
export class FileSystemError extends Error {}
export const StatusBarAlignment = {};
export const Disposable = { from: (...parts) => ({ dispose: () => parts.map((part) => part.dispose()) }) };
export const Uri = {
  from: ({ scheme, authority, path }) => new URL(`${scheme}://${authority}${path}`),
  joinPath: (...parts) => parts.join('/'),
};
export const env = { uriScheme: 'vscode', asExternalUri: async (link) => new URL('?windowId=3', link) };
export const authentication = { registerAuthenticationProvider: disposable };
export const commands = {
  executeCommand: async () => {},
  registerCommand: (name, run) => registered.set(name, run) && disposable(),
};
export const workspace = {
  fs: { readFile: async () => undefined, readDirectory: async () => [] },
  getConfiguration: () => ({ inspect() {} }),
  onDidChangeConfiguration: disposable,
};
export const window = {
  state: { focused: true },
  createOutputChannel: () => ({ debug() {}, info() {}, warn() {}, error() {}, dispose() {} }),
  createStatusBarItem: () => statusBarItem,
  onDidChangeWindowState: disposable,
  registerUriHandler: disposable,
  showInformationMessage: vi.fn(async () => {}),
};
