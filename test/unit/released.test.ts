import { pathToFileURL } from 'node:url';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { retiredKeyIds } from '../../cli/keys/retired.ts';
import { readDeployment } from '../../cli/remote/record.ts';
import { readLastServe } from '../../cli/server/last-serve.ts';
import { createDataStore } from '../../src/editor/user-data/store.ts';
import { createLicenseClient } from '../../src/kit/client.ts';
import { CONNECTIONS, CURRENT, MODEL_CHOICES } from '../../src/planning/connection/connection.ts';
import { newestFirst } from '../../src/planning/history.ts';
import { withPlans } from '../../src/planning/overview.ts';
import { readPhases } from '../../src/planning/roadmap/read.ts';
import * as config from '../../src/protocol/config.ts';
import * as errors from '../../src/protocol/errors.ts';
import * as license from '../../src/protocol/license.ts';
import * as session from '../../src/protocol/session.ts';
import { DAY_MS } from '../../src/protocol/time.ts';
import { clientOptions, ORIGIN, storageOver } from '../support/released/site.ts';
import { migrationHashes, readReleases, sellsPlans } from '../support/released/stored.ts';
import { offline } from './client/support/machine.ts';
import { projectWith } from './planning/support.ts';

const protocol = { ...config, ...errors, ...license, ...session };
const REPLIES = [
  'TokenReply',
  'AccessTokenClaims',
  'LicenseReply',
  'LeaseClaims',
  'LeaseKeySet',
  'ServerConfig',
];
/** A release whose client reads these with schemas of its own has no frozen copy of them. */
const OTHER_REPLIES = ['UrlReply', 'ErrorBody'];

/** Every value of a closed list, and one that stands for any other type. */
function valuesOf(schema) {
  const values = {
    picklist: () => schema.options,
    literal: () => [schema.literal],
    union: () => schema.options.flatMap(valuesOf),
    optional: () => [undefined, ...valuesOf(schema.wrapped)],
    nullable: () => [null, ...valuesOf(schema.wrapped)],
    nullish: () => [undefined, null, ...valuesOf(schema.wrapped)],
    string: () => ['https://any.example/text'],
    number: () => [1],
    boolean: () => [true, false],
  }[schema.type];
  if (!values) throw new Error(`This test cannot list the values of a schema of type ${schema.type}.`);
  return values();
}

/** What today's schema lets the Worker send, and the released one refuses. */
function refusedValues(today, released, path) {
  if (released.type === 'unknown') return [];
  if (today?.wrapped && today.type === released.type)
    return refusedValues(today.wrapped, released.wrapped, path);
  if (today?.entries && released.entries) {
    return Object.entries(released.entries).flatMap(([name, entry]) =>
      refusedValues(today.entries[name], entry, `${path}.${name}`),
    );
  }
  if (today?.item && released.item) return refusedValues(today.item, released.item, `${path}[]`);
  const refused = (today ? valuesOf(today) : [undefined]).filter((value) => !v.is(released, value));
  return refused.map((value) => `${path}: ${JSON.stringify(value)}`);
}

describe.each(readReleases())('release $name', ({ path, read }) => {
  const facts = read('facts.json');

  test('has its migrations unchanged, and before any other', () => {
    const released = Object.entries(read('migrations.json'));
    const first = Object.entries(migrationHashes()).slice(0, released.length);
    expect(first, 'A released migration must stay as it is. Add a new one.').toEqual(released);
  });

  test('accepts every value that today’s protocol allows', async () => {
    const released = await import(pathToFileURL(path('schemas.js')).href);
    const names = [...REPLIES, ...OTHER_REPLIES.filter((name) => `${name}Schema` in released)];
    const refused = names.flatMap((name) =>
      refusedValues(protocol[`${name}Schema`], released[`${name}Schema`], name),
    );
    expect(refused, 'Installed editors would refuse these. Put a new fact into a new field.').toEqual([]);
  });

  test('left an editor that is Pro without a server', async () => {
    const client = createLicenseClient({
      ...clientOptions(read('editor.json'), offline),
      now: () => facts.writtenAtMs + DAY_MS,
    });
    await client.reload();
    expect(client.state).toMatchObject({
      kind: 'pro',
      account: facts.editor.account,
      license: { source: 'card' },
    });
  });

  if (sellsPlans(read('migrations.json'))) {
    test.each(['stored', 'entered anew'])(
      'left a license file that is Pro without a server, %s',
      async (how) => {
        const { text, leasePublicKeys, editor, file } = read('license-file.json');
        const client = createLicenseClient({
          ...clientOptions(how === 'stored' ? editor : { secrets: {}, sharedState: {} }, offline),
          leasePublicKeys,
          now: () => facts.writtenAtMs + 100 * DAY_MS,
        });
        await (how === 'stored' ? client.reload() : client.enterLicenseFile(text));
        expect([client.isPro(), client.state.file]).toMatchObject([true, { ...file, kind: 'valid' }]);
      },
    );
  }

  test('left user data that opens', async () => {
    const { account, run, connection, choice } = facts.editor;
    const { userFiles, secrets } = read('editor.json');
    const store = createDataStore(
      { files: storageOver(userFiles), secrets: storageOver(secrets) },
      console,
      () => {},
    );
    const data = await store.open(JSON.stringify([ORIGIN, account.authType, account.userId]));
    expect(await newestFirst(data)).toMatchObject([[expect.any(String), run]]);
    expect(await data.collection(CONNECTIONS).get(CURRENT)).toMatchObject(connection);
    expect(await (await store.open(undefined)).collection(MODEL_CHOICES).get(CURRENT)).toMatchObject(choice);
  });

  test('left a plan that is found under its phase', async () => {
    const files = read('project.json');
    const states = await withPlans(projectWith(files), readPhases(files['.planning/ROADMAP.md']));
    expect(states.map(({ planPaths }) => planPaths)).toEqual([[], facts.editor.run.paths]);
  });

  test('left an operator’s records that open', () => {
    const files = read('data-folder.json');
    const dataDir = projectWith(files).key;
    const contentsOf = (name) => {
      const { version, ...contents } = JSON.parse(files[name]);
      return contents;
    };
    expect(readDeployment(dataDir)).toMatchObject(contentsOf('deployment.json'));
    expect(readLastServe(dataDir)).toMatchObject(contentsOf('last-serve.json'));
    expect(retiredKeyIds(dataDir)).toEqual(contentsOf('retired-keys.json').leaseKeyIds);
  });
});
