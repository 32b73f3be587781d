import { createHash } from 'node:crypto';
import { globSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DatabaseSync } from 'node:sqlite';
import { rootDir } from '../../../scripts/paths.ts';

export const releasesDir = join(rootDir, 'test/released');

export function readReleases() {
  const folders = readdirSync(releasesDir, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  if (folders.length === 0) throw new Error(`${releasesDir} holds no release.`);
  return folders.map(({ name }) => {
    const path = (file) => join(releasesDir, name, file);
    return { name, path, read: (file) => JSON.parse(readFileSync(path(file), 'utf8')) };
  });
}

export function migrationHashes() {
  const folder = join(rootDir, 'worker/migrations');
  const hashOf = (name) =>
    createHash('sha256')
      .update(readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n'))
      .digest('hex');
  return Object.fromEntries(
    globSync('*.sql', { cwd: folder })
      .sort()
      .map((name) => [name, hashOf(name)]),
  );
}

/** Years, lifetimes, teams and license files came in one release. It is told by a migration, as those keep their names. */
export function sellsPlans(migrations: Record<string, string>) {
  return '0015_teams.sql' in migrations;
}

/** Where a data folder keeps its D1 database, from that folder. */
export function databasePathIn(dataDir: string) {
  const [path] = globSync('state/**/d1/*/*.sqlite', { cwd: dataDir }).filter(
    (path) => !path.includes('metadata'),
  );
  return path.replaceAll('\\', '/');
}

function objectsIn(db: DatabaseSync) {
  const own = "sql IS NOT NULL AND name NOT GLOB 'sqlite_*' AND name NOT GLOB '_cf_*'";
  return db.prepare(`SELECT type, name, sql FROM sqlite_schema WHERE ${own} ORDER BY rowid`).all();
}

export function rowsByTable(db: DatabaseSync) {
  const tables = objectsIn(db).filter(({ type }) => type === 'table');
  return Object.fromEntries(tables.map(({ name }) => [name, db.prepare(`SELECT * FROM "${name}"`).all()]));
}

/** Triggers come after the rows, or they would write theirs a second time. */
export function dump(db: DatabaseSync) {
  const objects = objectsIn(db);
  const statements = ['PRAGMA foreign_keys = OFF', 'BEGIN'];
  for (const { name, sql } of objects.filter(({ type }) => type === 'table')) {
    const columns = db.prepare('SELECT name FROM pragma_table_info(?)').all(name);
    const values = columns.map((column) => `quote("${column.name}")`).join(" || ', ' || ");
    const rows = db.prepare(`SELECT ${values} AS text FROM "${name}"`).all();
    statements.push(sql, ...rows.map(({ text }) => `INSERT INTO ${name} VALUES (${text})`));
  }
  statements.push(...objects.filter(({ type }) => type !== 'table').map(({ sql }) => sql), 'COMMIT');
  return statements.map((sql) => `${sql};\n`).join('');
}
