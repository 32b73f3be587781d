import { createHash, randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { CommandError } from '../../host/errors.ts';
import { MINUTE_MS } from '../../src/protocol/time.ts';
import { describeRefusal } from '../server/health.ts';
import { statement } from '../sql.ts';
import type { Target } from './target.ts';

const TOKEN_LIFETIME_MS = 10 * MINUTE_MS;
const CALL_TIMEOUT_MS = 3 * MINUTE_MS;

/** The Worker could not do it just now, and the same call may work later. */
export class TemporaryError extends CommandError {}

export type CallWorker = <Reply>(
  path: string,
  schema: v.GenericSchema<unknown, Reply>,
  body?: unknown,
) => Promise<Reply>;

/** The expiry is by the database's clock, which is the Worker's, and may not be this machine's. */
async function issueToken(target: Target): Promise<string> {
  const token = randomBytes(32).toString('base64url');
  const hash = createHash('sha256').update(token).digest('base64url');
  const sql = `DELETE FROM operator_tokens WHERE expires_at_ms < unixepoch() * 1000;
    INSERT INTO operator_tokens (hash, expires_at_ms) VALUES (?, unixepoch() * 1000 + ?)`;
  await target.query(statement(sql, hash, TOKEN_LIFETIME_MS));
  return token;
}

/** Calls the routes under /operator/, which do their work where the secrets are. */
export function workerCalls(target: Target): CallWorker {
  let token = '';
  let renewAtMs = 0;
  return async (path, schema, body = {}) => {
    if (Date.now() >= renewAtMs) {
      renewAtMs = Date.now() + TOKEN_LIFETIME_MS / 2;
      token = await issueToken(target);
    }
    const response = await fetch(target.url + path, {
      method: 'POST',
      headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
      redirect: 'manual',
      signal: AbortSignal.timeout(CALL_TIMEOUT_MS),
    }).catch(() => {
      throw new TemporaryError(`${target.url} does not answer.`);
    });
    if (!response.ok) {
      const isTemporary = response.headers.has('Retry-After') || [502, 504].includes(response.status);
      throw new (isTemporary ? TemporaryError : CommandError)(await describeRefusal(response));
    }
    const reply = v.safeParse(schema, await response.json().catch(() => undefined));
    if (reply.success) return reply.output;
    throw new CommandError(`${target.url} runs another version of SpecFlow. Run ${target.applyCommand}.`);
  };
}
