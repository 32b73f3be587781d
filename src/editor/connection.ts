import { Disposable, type Event, EventEmitter, type ExtensionContext, workspace } from 'vscode';
import type { LicenseClient, LicenseState } from '../client/index.ts';
import { filesIn } from './files.ts';
import { messageOf } from './text.ts';
import type { LicensingOptions, Log } from './types.ts';

/** The client for whichever server the setting names now. */
export interface Connection extends Disposable {
  /** Absent until `ready`; and while the setting is not a usable address, for which `state` gives the reason. */
  readonly client: LicenseClient | undefined;
  readonly state: LicenseState;
  /** Names the signed-in user together with their server. Stored data goes by it, so its form must not change. */
  readonly user: string | undefined;
  /** Settles once the stored session is read. It waits for no network. */
  readonly ready: Promise<void>;
  readonly onDidChange: Event<LicenseState>;
  readonly onWillChangeServer: Event<void>;
  isPro(): boolean;
}

export function createConnection(context: ExtensionContext, options: LicensingOptions, log: Log): Connection {
  const setting = `${options.commandPrefix}.serverUrl`;
  const changed = new EventEmitter<LicenseState>();
  const changingServer = new EventEmitter<void>();
  let client: LicenseClient | undefined;
  let stateWithoutClient: LicenseState = { kind: 'signedOut' };
  let isDisposed = false;
  // Activation only registers. The client starts up afterwards, so that other extensions need not wait for it.
  let ready = new Promise((wake) => setTimeout(wake)).then(connect);

  function currentState(): LicenseState {
    return client?.state ?? stateWithoutClient;
  }

  function serverUrl(): string {
    // Only the user's own value: were a manifest to forget the application scope, a workspace could set one.
    const value = workspace.getConfiguration().inspect(setting)?.globalValue;
    return String(value ?? '').trim() || options.serverUrl;
  }

  async function connect(): Promise<void> {
    const { createLicenseClient } = await import('./client.lazy.ts');
    if (isDisposed) return;
    client?.dispose();
    client = undefined;
    try {
      client = createLicenseClient({
        serverUrl: serverUrl(),
        clientId: options.clientId,
        leasePublicKeys: options.leasePublicKeys,
        secrets: context.secrets,
        sharedState: filesIn(context, 'licensing'),
        log,
      });
      client.onDidChange(() => changed.fire(currentState()));
      log.info(`Using the server at ${client.serverOrigin}.`);
    } catch (error) {
      const message = `The setting ${setting} cannot be used. ${messageOf(error)}`;
      stateWithoutClient = { kind: 'signedOut', reason: { code: 'invalid_server_url', message } };
      log.warn(`The setting ${setting} is not a usable address.`);
    }
    await client?.start();
    changed.fire(currentState());
  }

  const subscriptions = Disposable.from(
    changed,
    changingServer,
    workspace.onDidChangeConfiguration((event) => {
      if (!event.affectsConfiguration(setting)) return;
      changingServer.fire();
      ready = connect();
    }),
    context.secrets.onDidChange(({ key }) => {
      if (key === client?.secretKey) void client.reload();
    }),
  );

  return {
    get client() {
      return client;
    },
    get state() {
      return currentState();
    },
    get user() {
      const state = currentState();
      if (!client || state.kind === 'signedOut') return undefined;
      return JSON.stringify([client.serverOrigin, state.account.authType, state.account.userId]);
    },
    get ready() {
      return ready;
    },
    onDidChange: changed.event,
    onWillChangeServer: changingServer.event,
    isPro: () => client?.isPro() ?? false,
    dispose() {
      isDisposed = true;
      subscriptions.dispose();
      client?.dispose();
    },
  };
}
