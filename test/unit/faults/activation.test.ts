import { expect, it, onTestFinished, vi } from 'vitest';
import { activateLicensing } from '../../../src/editor/activate.ts';
import { linkBackToEditor } from '../../../src/editor/browser.ts';
import { env, registered, statusBarItem, window } from './vscode.ts';

vi.mock('vscode', () => import('./vscode.ts'));

const locked = () => Promise.reject(new Error('The keyring is locked'));

it.each(['vscode-insiders', 'vscodium', 'cursor'])(
  'links back by the editor’s own scheme, %s',
  async (scheme) => {
    env.uriScheme = scheme;
    expect(await linkBackToEditor('acme.tool')).toBe(`${scheme}://acme.tool/callback?windowId=3`);
  },
);

const PRODUCT = {
  productName: 'Acme',
  commandPrefix: 'acme',
  clientId: 'acme',
  proFeatures: [],
  serverUrl: 'https://licenses.example',
};

function activate(secrets) {
  const context = {
    secrets: { ...secrets, onDidChange: () => ({ dispose() {} }) },
    subscriptions: [],
    extension: { id: 'acme.tool', packageJSON: {} },
  };
  const deactivate = () => void context.subscriptions.splice(0).map((each) => each.dispose());
  onTestFinished(deactivate);
  return { licensing: activateLicensing(context, PRODUCT), deactivate };
}

it('carries out a command that is given before the client has started', async () => {
  const secrets = { get: vi.fn(async () => undefined), delete: vi.fn(async () => {}) };
  activate(secrets);
  expect(secrets.get).not.toHaveBeenCalled();
  await registered.get('acme.disconnect')();
  expect(secrets.delete).toHaveBeenCalledWith('session:https://licenses.example');
});

it('starts no client for an extension that was deactivated at once', async () => {
  const [gone, staying] = [1, 2].map(() => ({ get: vi.fn(async () => undefined) }));
  activate(gone).deactivate();
  activate(staying);
  await vi.waitFor(() => expect(staying.get).toHaveBeenCalled());
  expect(gone.get).not.toHaveBeenCalled();
});

it.each([
  ['a corrupt secret', async () => '{', async () => {}, 'damaged'],
  ['a keyring that throws', locked, locked, 'The keyring is locked'],
])('registers the commands, gives the reason and can disconnect with %s', async (_, get, remove, reason) => {
  registered.clear();
  window.showInformationMessage.mockClear();
  const secrets = { get, store: locked, delete: vi.fn(remove) };
  const { licensing } = activate(secrets);

  expect([...registered.keys()]).toEqual(
    expect.arrayContaining(['acme.connect', 'acme.disconnect', 'acme.showLicenseStatus']),
  );
  await vi.waitFor(() => expect(statusBarItem.tooltip).toContain(reason));
  expect([licensing.state.kind, licensing.isPro]).toEqual(['signedOut', false]);

  await registered.get('acme.disconnect')();
  expect(secrets.delete).toHaveBeenCalledWith('session:https://licenses.example');
  expect(window.showInformationMessage).toHaveBeenCalledWith('You are not signed in to Acme.');
});
