import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { CommandError } from '../../host/errors.ts';
import { commandFor } from '../options.ts';
import { deploymentPath, lockDeployment, readDeployment, saveDeployment } from '../remote/record.ts';
import { deploySettingsPath, readDeploySettings } from '../remote/settings.ts';
import { openWrangler, type Wrangler } from '../remote/wrangler.ts';
import { SIGNING_KEY_NAMES, signingKeysIn, withKeys } from '../server/settings.ts';
import { RowsSchema, withValuesInline } from '../sql.ts';
import { loadDump } from './copy.ts';
import type { Database } from './database.ts';
import type { Target } from './target.ts';

const ResultsSchema = v.array(v.object({ results: RowsSchema }));

export function remoteDatabase(wrangler: Wrangler): Database {
  const execute = ['d1', 'execute', 'DB', '--remote', '--yes'];
  return {
    async query(statement) {
      const args = [...execute, '--json', '--command', withValuesInline(statement)];
      return (await wrangler.runForJson(args, ResultsSchema)).flatMap(({ results }) => results);
    },
    async transact(statements) {
      const sql = statements.map((statement) => `${withValuesInline(statement)};\n`).join('');
      await wrangler.run([...execute, '--file', wrangler.writePrivate('statements.sql', sql)]);
    },
  };
}

export function openRemoteTarget(dataDir: string): Target {
  const deployment = readDeployment(dataDir);
  if (!deployment?.url || !deployment.databaseId) {
    throw new CommandError(`Nothing was deployed from ${dataDir}. Run "specflow deploy", or check --data.`);
  }
  const settings = readDeploySettings(dataDir);
  const wrangler = openWrangler(settings.credentials);
  wrangler.configure(deployment);
  return {
    ...remoteDatabase(wrangler),
    label: `the Worker "${deployment.name}" at ${deployment.url}`,
    url: deployment.url,
    isSandbox: false,
    settingsPath: deploySettingsPath(dataDir),
    applyCommand: commandFor('deploy', { dataDir, remote: false }),
    async copyInto(copy): Promise<void> {
      const path = wrangler.writePrivate('export.sql', '');
      await wrangler.run(['d1', 'export', 'DB', '--remote', '--skip-confirmation', '--output', path]);
      loadDump(readFileSync(path, 'utf8'), copy);
    },
    readKeys: () => signingKeysIn(deployment.secrets),
    async replaceKeys(keys): Promise<void> {
      // A deployment to a new Worker would send that one, and write it over the newer keys.
      const [given] = Object.keys(signingKeysIn(settings.secrets));
      if (given) {
        throw new CommandError(
          `${deploySettingsPath(dataDir)} sets ${given}, which a later deployment could put back. ` +
            `Take it out, as ${deploymentPath(dataDir)} has the keys, and run this again.`,
        );
      }
      using _lock = lockDeployment(dataDir);
      if (!isDeepStrictEqual(readDeployment(dataDir), deployment)) {
        throw new CommandError('Another command has changed the deployment meanwhile. Run this again.');
      }
      // Kept before they are sent, because Cloudflare gives no secret back.
      const unconfirmedKeys = [...(deployment.unconfirmedKeys ?? []), keys];
      saveDeployment(dataDir, { ...deployment, unconfirmedKeys });
      const everSent = Object.assign({}, deployment.secrets, ...unconfirmedKeys);
      const dropped = SIGNING_KEY_NAMES.filter((name) => name in everSent && !(name in keys));
      const changes = { ...Object.fromEntries(dropped.map((name) => [name, null])), ...keys };
      await wrangler.run(['secret', 'bulk', wrangler.writePrivate('secrets.json', JSON.stringify(changes))]);
      const secrets = withKeys(deployment.secrets, keys);
      saveDeployment(dataDir, Object.assign(deployment, { secrets, unconfirmedKeys: undefined }));
    },
    unconfirmedKeys: deployment.unconfirmedKeys,
    [Symbol.asyncDispose]: async () => wrangler[Symbol.dispose](),
  };
}
