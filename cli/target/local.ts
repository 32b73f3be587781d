import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CommandError } from '../../host/errors.ts';
import { makeDataFolder } from '../files.ts';
import { commandFor } from '../options.ts';
import { migrationsDir, workerDir } from '../paths.ts';
import { lockOrReachServer, type Operations } from '../server/control.ts';
import { readLastServe } from '../server/last-serve.ts';
import { applyMigrations } from '../server/migrations.ts';
import { readOperatorSettings, readSecrets, signingKeysIn, withKeys } from '../server/settings.ts';
import { copyThroughBatch } from './copy.ts';
import { localDatabase } from './database.ts';
import type { OpenOptions, Target } from './target.ts';

/** Runs the Worker as it was last served, but on a free port of loopback and with no cron. */
async function runPrivately(
  dataDir: string,
  migrate: boolean,
  resources: AsyncDisposableStack,
): Promise<Operations & { url: string }> {
  const { sandbox, settings, url } = readLastServe(dataDir);
  const { startInstance } = await import('../server/instance.ts');
  const options = { workerDir, dataDir, host: '127.0.0.1', port: 0, sandbox, settings };
  const instance = resources.use(
    await startInstance({ ...options, defaultPublicUrl: sandbox ? undefined : url }),
  );
  if (migrate) await applyMigrations(instance.db, migrationsDir);
  return instance;
}

/** Goes through the running server, or else holds the lock itself: the folder never has a second writer. */
export async function openLocalTarget(
  dataDir: string,
  { create, migrate = true }: OpenOptions,
): Promise<Target> {
  if (!create && !existsSync(dataDir)) {
    throw new CommandError(
      `There is no data folder ${dataDir}. Name it with --data, or run "specflow serve".`,
    );
  }
  makeDataFolder(dataDir);
  await using opening = new AsyncDisposableStack();
  const { lock, server } = await lockOrReachServer(dataDir);
  opening.use(lock);
  const holder = server
    ? { ...server, url: server.status.url }
    : await runPrivately(dataDir, migrate, opening);

  const settingsPath = join(dataDir, 'settings.env');
  const isSandbox = readLastServe(dataDir).sandbox;
  const open = opening.move();
  return {
    ...localDatabase(holder),
    label: `the local ${isSandbox ? 'sandbox' : 'server'} in ${dataDir}`,
    url: holder.url,
    isSandbox,
    settingsPath,
    applyCommand: commandFor('serve', { dataDir, remote: false }),
    copyInto: (copy) => copyThroughBatch(holder, copy),
    readKeys: () => signingKeysIn({ ...readSecrets(dataDir), ...readOperatorSettings(dataDir) }),
    async replaceKeys(keys): Promise<void> {
      const [overridden] = Object.keys(signingKeysIn(readOperatorSettings(dataDir)));
      if (overridden) {
        throw new CommandError(`${settingsPath} sets ${overridden}, so the keys can only be changed there.`);
      }
      await holder.replaceSecrets(withKeys(readSecrets(dataDir), keys));
    },
    [Symbol.asyncDispose]: () => open.disposeAsync(),
  };
}
