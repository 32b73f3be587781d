import * as v from 'valibot';
import type { AuthType, UserRef } from '../../../src/protocol/session.ts';
import type { Services } from '../../core/services.ts';
import { type Page, readCursor, TOP, toPage } from '../pages/paging.ts';
import {
  type Filters,
  LICENSE_TABLES,
  type LicenseRow,
  type LicenseTable,
  SHELVES,
  type Shelf,
  type StoredRow,
  tableOf,
  toLicenseRow,
} from './rows.ts';

const KeySchema = v.tuple([v.number(), v.string(), v.string()]);
type Key = v.InferOutput<typeof KeySchema>;

const AFTER_EVERY_ID = '\u{10ffff}';

/** What the indexes alone know of a license. */
type Entry = Pick<LicenseRow, 'expiresAt' | 'source' | 'userId' | 'authType'>;

export interface Paging {
  after?: string;
  limit: number;
}

/** The list runs from the latest expiry to the earliest. Users with no license come last. */
function keyOf({ expiresAt, source, userId, authType }: Entry): Key {
  return [expiresAt ?? (source ? TOP : 0), userId, `${authType} ${source}`];
}

function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

function compareKeys(a: Key, b: Key): number {
  return b[0] - a[0] || compareText(b[1], a[1]) || compareText(b[2], a[2]);
}

function cursorOf({ after }: Paging): Key {
  return readCursor(KeySchema, after, [TOP, AFTER_EVERY_ID, '']);
}

/** The page that `paging` names, out of rows in any order that include it. */
export function pageOf<Row extends Entry>(rows: Row[], paging: Paging): Page<Row> {
  const cursor = cursorOf(paging);
  const following = rows
    .map((row) => ({ row, key: keyOf(row) }))
    .filter(({ key }) => compareKeys(cursor, key) < 0)
    .sort((a, b) => compareKeys(a.key, b.key))
    .map(({ row }) => row);
  return toPage(following, keyOf, paging.limit);
}

/** The expiries, from above the first to the second, at which a shelf's rows have this status. */
function expiryRange(shelf: Shelf, status: Filters['status'], nowMs: number): [number, number] | null {
  const runOutMs = nowMs - (shelf.graceMs ?? 0);
  if (!status || (status === 'expired' && shelf.status === 'expired')) return [-1, TOP];
  if (status === shelf.status) return [runOutMs, TOP];
  return status === 'expired' && !shelf.endless ? [-1, runOutMs] : null;
}

function readShelf(
  { db, now }: Services,
  shelf: Shelf,
  filters: Filters,
  paging: Paging,
): D1PreparedStatement[] {
  const range = expiryRange(shelf, filters.status, now());
  if (!range || (filters.source && filters.source !== shelf.source)) return [];
  const { from, expiresAt, userId, authType } = shelf.table;
  const select = `SELECT ${expiresAt} AS expiresAt, ${userId} AS userId, '${authType}' AS authType,
    '${shelf.source}' AS source FROM ${from}`;
  const [cursorMs, cursorId] = cursorOf(paging);
  // One more shows whether a page follows, and another may be the cursor's own row.
  const limit = paging.limit + 2;

  if (shelf.endless) {
    const sql = `${select} AND ${shelf.where} AND ${userId} <= ? ORDER BY ${userId} DESC LIMIT ?`;
    return cursorMs === TOP ? [db.prepare(sql).bind(cursorId, limit)] : [];
  }
  const top = cursorMs <= range[1] ? [cursorMs, cursorId] : [range[1], AFTER_EVERY_ID];
  const sql = `${select} AND ${shelf.where} AND ${expiresAt} > ? AND (${expiresAt}, ${userId}) <= (?, ?)
    ORDER BY ${expiresAt} DESC, ${userId} DESC LIMIT ?`;
  return [db.prepare(sql).bind(range[0], ...top, limit)];
}

export async function readRows(
  { db, now }: Services,
  statements: D1PreparedStatement[],
): Promise<LicenseRow[]> {
  const replies = statements.length > 0 ? await db.batch<StoredRow>(statements) : [];
  const nowMs = now();
  return replies.flatMap(({ results }) => results.map((row) => toLicenseRow(row, nowMs)));
}

/** `sql` takes the ids of these users that are of one kind, as a JSON array. With none, there is no statement. */
export function forUsers(
  { db }: Services,
  users: UserRef[],
  type: AuthType,
  sql: string,
): D1PreparedStatement[] {
  const ids = new Set(users.filter(({ authType }) => authType === type).map(({ userId }) => userId));
  return ids.size > 0 ? [db.prepare(sql).bind(JSON.stringify([...ids]))] : [];
}

export function selectLicensesIn(
  services: Services,
  { select, userId, authType }: LicenseTable,
  users: UserRef[],
): D1PreparedStatement[] {
  return forUsers(services, users, authType, `${select} AND ${userId} IN (SELECT value FROM json_each(?))`);
}

/**
 * Merges a page of index entries from each shelf, and reads the rows of only those that are shown. So the work
 * is the same for any number of users.
 */
export async function listLicenses(
  services: Services,
  filters: Filters,
  paging: Paging,
): Promise<Page<LicenseRow>> {
  const statements = SHELVES.flatMap((shelf) => readShelf(services, shelf, filters, paging));
  const replies = statements.length > 0 ? await services.db.batch<Entry>(statements) : [];
  const { rows: entries, next } = pageOf(
    replies.flatMap(({ results }) => results),
    paging,
  );
  const nameOf = (entry: Entry): string => keyOf(entry).slice(1).join();
  // In a large database each look-up costs a read from disk, so an entry is sought only where it lies.
  const entriesIn = (table: LicenseTable): Entry[] => entries.filter((entry) => tableOf(entry) === table);
  const selects = LICENSE_TABLES.flatMap((table) => selectLicensesIn(services, table, entriesIn(table)));
  const rows = await readRows(services, selects);
  const byName = new Map(rows.map((row) => [nameOf(row), row]));
  return { rows: entries.flatMap((entry) => byName.get(nameOf(entry)) ?? []), next };
}
