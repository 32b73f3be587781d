import { statSync } from 'node:fs';
import * as v from 'valibot';
import { crowdId } from '../../test/worker/admin/crowd.ts';
import { findPayers, licenseCall, openAdminSession, type Payer } from '../callers.ts';
import { cachedDatabase } from '../database.ts';
import { type Figure, format, judged, median, type RunOptions } from '../figures.ts';
import { type Call, type Contender, race, ratio } from '../load.ts';
import { type Runtime, specflowScript, startRuntime } from '../runtime.ts';

const SMALL = 10_000;
const PAGE_SIZE = 50;

/** With the requests of one round. */
const TASKS = [
  ['License check', 400],
  ["Admin's list", 96],
  ["Admin's search for one user", 96],
  ["Admin's search with about 11 matches", 96],
  ["Admin's search with over 100 matches", 96],
] as const;
type Task = (typeof TASKS)[number][0];

const PageSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    licenses: v.array(v.object({ userId: v.string(), name: v.nullable(v.string()), status: v.string() })),
  }),
);
type Listed = v.InferOutput<typeof PageSchema>['licenses'];
/** A query string, and what its rows must be. */
type Query = [string, (rows: Listed) => boolean];

/** Pages that begin at many depths, as an admin reaches them by paging on. */
function listQueries(payers: Payer[]): Query[] {
  return payers.map(({ expiresAt, userId }, index) => {
    const after = Buffer.from(JSON.stringify([expiresAt, userId, ''])).toString('base64url');
    const status = ['', 'expired'][index % 2];
    return [
      `status=${status}&after=${index % 10 < 2 ? '' : after}`,
      (rows) => rows.length === PAGE_SIZE && rows.every((row) => !status || row.status === status),
    ];
  });
}

/** By id and by Stripe customer. */
function oneUserQueries(users: number): Query[] {
  return Array.from({ length: 100 }, (_, index): Query[] => {
    const n = (index * users) / 100 + 1;
    const isFound = (rows: Listed): boolean => rows.length === 1 && rows[0]?.userId === crowdId(n);
    return [
      [`q=${crowdId(n)}`, isFound],
      [`q=cus_crowd${n}`, isFound],
    ];
  }).flat();
}

/** Every eleventh user is an Ada, whose email has her number in it. About 11 share all but its last two digits. */
function fewUsersQueries(users: number): Query[] {
  return Array.from({ length: 89 }, (_, index) => [
    `q=ada${Math.floor(((index + 11) * users) / 10_000)}`,
    (rows) => rows.length >= 9 && rows.length <= 16 && rows.every(({ name }) => name?.startsWith('Ada')),
  ]);
}

/** Names that more users have than a search looks at. */
function manyUsersQueries(): Query[] {
  return ['okafor', 'tanaka', 'grace', 'priya'].map((name) => [
    `q=${name}`,
    (rows) =>
      rows.length === PAGE_SIZE && rows.every((row) => (row.name ?? row.userId).toLowerCase().includes(name)),
  ]);
}

async function contendersOn(runtime: Runtime, users: number): Promise<Record<Task, Contender>> {
  const payers = await findPayers(runtime.db);
  const headers = { Cookie: await openAdminSession(runtime.db) };
  const base = { name: `${format(users)} users`, url: await runtime.urlOf('specflow'), cpuMs: runtime.cpuMs };
  const adminCall = ([query, isRight]: Query): Call => ({
    path: `/admin/api/licenses?limit=${PAGE_SIZE}&${query}`,
    headers,
    isRight: (body) => isRight(v.parse(PageSchema, body).licenses),
  });
  return {
    'License check': { ...base, calls: payers.map(licenseCall) },
    "Admin's list": { ...base, calls: listQueries(payers).map(adminCall) },
    "Admin's search for one user": { ...base, calls: oneUserQueries(users).map(adminCall) },
    "Admin's search with about 11 matches": { ...base, calls: fewUsersQueries(users).map(adminCall) },
    "Admin's search with over 100 matches": { ...base, calls: manyUsersQueries().map(adminCall) },
  };
}

export async function measure({ quick }: RunOptions): Promise<Figure[]> {
  const large = quick ? 10 * SMALL : 1_000_000;
  const script = await specflowScript();
  await using smallRuntime = await startRuntime(SMALL, [script]);
  await using largeRuntime = await startRuntime(large, [script]);
  const [onSmall, onLarge] = [
    await contendersOn(smallRuntime, SMALL),
    await contendersOn(largeRuntime, large),
  ];

  const figures: Figure[] = [];
  for (const [task, requests] of TASKS) {
    const results = await race(
      [onSmall[task], onLarge[task]],
      quick ? { rounds: 1, requests: 20 } : { rounds: 25, requests },
    );
    const slowdown = ratio(results[0], results[1]);
    const rates = results.map(({ rates }) => format(median(rates))).join(' and ');
    const what = `${task}: time at ${format(large)} users against ${format(SMALL)}`;
    figures.push(judged(what, `${slowdown.text}; ${rates} a second`, 'within 1.3', slowdown.median <= 1.3));
  }
  // One text matches more users in a larger database. This tells that cost from the cost of the size.
  const [few, manyInSmall, manyInLarge] = await race(
    [
      onSmall["Admin's search with about 11 matches"],
      onSmall["Admin's search with over 100 matches"],
      onLarge["Admin's search with over 100 matches"],
    ],
    quick ? { rounds: 1, requests: 20 } : { rounds: 9, requests: 96 },
  );
  const against = `against one with about 11 at ${format(SMALL)}`;
  figures.push(
    {
      what: `A search with over 100 matches at ${format(large)} users, ${against}`,
      value: ratio(few, manyInLarge).text,
    },
    {
      what: `A search with over 100 matches at ${format(SMALL)} users, ${against}`,
      value: ratio(few, manyInSmall).text,
    },
  );
  const megabytes = statSync(cachedDatabase(large)).size / 1e6;
  return [...figures, { what: `The database of ${format(large)} users`, value: `${format(megabytes)} MB` }];
}
