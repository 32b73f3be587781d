import * as v from 'valibot';
import { HOUR_MS, SECOND_MS } from '../protocol/time.ts';
import { type Environment, REQUEST_TIMEOUT_MS, unlessAborted } from './environment.ts';
import { ClientError, cancelled, isClientError, unexpectedReply } from './errors.ts';
import { parseJson } from './json.ts';
import type { Fetch } from './types.ts';
import { isSafeUrl } from './urls.ts';

/** An address that may be opened in the browser: never `command:`, `file:` or the like. */
export const PageUrlSchema = v.pipe(v.string(), v.check(isSafeUrl));

const SystemFailureSchema = v.object({
  cause: v.object({ code: v.pipe(v.string(), v.regex(/^[A-Z_]{1,50}$/)) }),
});

function unreachable(host: string, error: unknown): ClientError {
  const cause = v.is(SystemFailureSchema, error) ? ` (${error.cause.code})` : '';
  return new ClientError('network', `Could not reach ${host}${cause}. Check your connection and try again.`);
}

/** A fetch that follows no redirect, has one deadline for headers and body, and throws only ClientErrors. */
export function createTransport({ fetch, setTimer }: Pick<Environment, 'fetch' | 'setTimer'>): Fetch {
  async function download(url: string, init: RequestInit): Promise<Response> {
    const response = await fetch(url, {
      ...init,
      redirect: 'manual',
      credentials: 'omit',
      cache: 'no-store',
    });
    const { status, headers } = response;
    const text = await response.text();
    // A browser reports a redirect that it did not follow as status 0.
    if (status < 200 || (status >= 300 && status < 400)) throw unexpectedReply(status);
    return new Response(text || null, { status, headers });
  }

  return async (url, init) => {
    if (init.signal?.aborted) throw cancelled();
    const { host } = new URL(url);
    const deadline = new AbortController();
    const stopTimer = setTimer(() => deadline.abort(), REQUEST_TIMEOUT_MS);
    const signal = init.signal ? AbortSignal.any([init.signal, deadline.signal]) : deadline.signal;
    try {
      return await unlessAborted(download(url, { ...init, signal }), signal);
    } catch (error) {
      if (init.signal?.aborted) throw cancelled();
      if (signal.aborted)
        throw new ClientError('timeout', `${host} did not answer in time. Try again later.`);
      throw isClientError(error) ? error : unreachable(host, error);
    } finally {
      stopTimer();
    }
  };
}

const RefusalSchema = v.object({
  error: v.string(),
  error_description: v.optional(v.string()),
  error_id: v.optional(v.string()),
});

function toFailure({ status, headers }: Response, text: string | undefined): ClientError {
  const body = parseJson(RefusalSchema, text);
  const retryAfterSeconds = Number(headers.get('retry-after'));
  const details = {
    status,
    serverCode: body?.error,
    errorId: body?.error_id,
    retryAfterMs: retryAfterSeconds > 0 ? Math.min(retryAfterSeconds * SECOND_MS, HOUR_MS) : undefined,
  };
  const said = body?.error_description;
  if (status === 429) {
    return new ClientError('rate_limited', said ?? 'Too many requests. Try again in a minute.', details);
  }
  if (status >= 500) {
    const message = said ?? `The server is having trouble (HTTP ${status}). Try again later.`;
    return new ClientError('server_unavailable', message, details);
  }
  if (!body) return unexpectedReply(status);
  return new ClientError('refused', said ?? `The server refused the request (${body.error}).`, details);
}

/** Some OAuth servers send their errors with HTTP 200, so whatever fails the schema is read as an error. */
export function parseReply<T>(
  response: Response,
  text: string | undefined,
  schema: v.GenericSchema<unknown, T>,
): T {
  const reply = response.ok ? parseJson(schema, text || 'null') : undefined;
  if (reply === undefined) throw toFailure(response, text);
  return reply;
}

export async function readReply<T>(
  pending: Promise<Response>,
  schema: v.GenericSchema<unknown, T>,
): Promise<T> {
  const response = await pending;
  return parseReply(response, await response.text(), schema);
}
