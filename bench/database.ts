import { createHash, createHmac } from 'node:crypto';
import {
  constants,
  globSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import * as v from 'valibot';
import { rootDir } from '../scripts/paths.ts';
import { DAY_MS } from '../src/protocol/time.ts';
import { crowd } from '../test/worker/admin/crowd.ts';

const cacheDir = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'specflow/bench');
const migrationsDir = join(rootDir, 'worker/migrations');
/** The made-up licenses run out over 30 days. */
const CACHE_LIFETIME_MS = 7 * DAY_MS;

const IndexesSchema = v.array(v.object({ name: v.string(), sql: v.string() }));
/** No trigger searches these tables, so their indexes can be built last, which is quicker. */
const PLAIN_INDEXES = `SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND sql IS NOT NULL
  AND tbl_name IN ('users', 'identities', 'sessions', 'subscriptions', 'user_licenses')`;

function migrations(): { name: string; sql: string }[] {
  return readdirSync(migrationsDir)
    .sort()
    .map((name) => ({ name, sql: readFileSync(join(migrationsDir, name), 'utf8') }));
}

/** Every user has a session, whose columns are as long as real ones. */
function population(users: number, nowMs: number): string[] {
  return [
    ...crowd(1, users, nowMs).filter((sql) => !sql.includes('INSERT INTO sessions')),
    `INSERT INTO sessions (id, kind, auth_type, user_id, provider, device_name, secret_hash, rotation_key,
       created_at_ms, last_used_at_ms, expires_at_ms)
     SELECT substr(id, 1, 22), 'client', 'oauth', id, 'github', 'Visual Studio Code on Linux', id || '-hashed',
       id || '-rotate', created_at_ms, ${nowMs}, ${nowMs + 30 * DAY_MS} FROM users`,
  ];
}

function seed(path: string, users: number): void {
  using db = new DatabaseSync(path, { enableForeignKeyConstraints: false });
  db.exec(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -1500000;
    PRAGMA temp_store = MEMORY; BEGIN;
    CREATE TABLE d1_migrations (id INTEGER PRIMARY KEY, name TEXT UNIQUE, applied_at TEXT DEFAULT CURRENT_TIMESTAMP)`);
  for (const { name, sql } of migrations()) {
    db.exec(sql);
    db.prepare('INSERT INTO d1_migrations (name) VALUES (?)').run(name);
  }
  const indexes = v.parse(IndexesSchema, db.prepare(PLAIN_INDEXES).all());
  for (const { name } of indexes) db.exec(`DROP INDEX ${name}`);
  for (const sql of population(users, Date.now())) db.exec(sql);
  for (const { sql } of indexes) db.exec(sql);
  db.exec('COMMIT');
}

/** The path of a database of made-up users, which is seeded once for each schema. */
export function cachedDatabase(users: number): string {
  const recipe = JSON.stringify([migrations(), population(users, 0)]);
  const hash = createHash('sha256').update(recipe).digest('hex').slice(0, 12);
  const path = join(cacheDir, `users-${users}-${hash}.sqlite`);
  const seededAtMs = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (Date.now() - seededAtMs < CACHE_LIFETIME_MS) return path;

  console.error(`Seeding ${users.toLocaleString('en')} users into ${cacheDir}…`);
  mkdirSync(cacheDir, { recursive: true });
  for (const old of globSync(`users-${users}-*`, { cwd: cacheDir })) rmSync(join(cacheDir, old));
  seed(`${path}.partial`, users);
  renameSync(`${path}.partial`, path);
  return path;
}

/** Miniflare names a database's file by the id of the Durable Object that holds it. */
function fileNameOf(binding: string): string {
  const key = createHash('sha256').update('miniflare-D1DatabaseObject').digest();
  const digest = (data: string | Buffer): Buffer =>
    createHmac('sha256', key).update(data).digest().subarray(0, 16);
  return `${Buffer.concat([digest(binding), digest(digest(binding))]).toString('hex')}.sqlite`;
}

/** Puts a copy where a server on `dataDir` looks for its D1, and returns its path. */
export async function installDatabase(dataDir: string, users: number): Promise<string> {
  const folder = join(dataDir, 'state/v3/d1/miniflare-D1DatabaseObject');
  mkdirSync(folder, { recursive: true });
  const path = join(folder, fileNameOf('DB'));
  await copyFile(cachedDatabase(users), path, constants.COPYFILE_FICLONE);
  return path;
}
