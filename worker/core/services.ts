import type { Context } from 'hono';
import type { Config } from '../config.ts';
import type { CallLimit } from './call-limit.ts';
import type { PooledRead } from './read-pool.ts';

/** What the Worker takes from the outside world. */
export interface Platform {
  now(): number;
  fetch: typeof fetch;
}

export interface Services extends Platform {
  db: D1Database;
  pooledRead: PooledRead;
  callLimit: CallLimit;
  config: Config;
}

export interface AppEnv {
  Variables: { services: Services };
}

export type AppContext = Context<AppEnv>;
