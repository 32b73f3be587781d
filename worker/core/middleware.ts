import type { Context, MiddlewareHandler, Next } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { cors } from 'hono/cors';
import { matchedRoutes } from 'hono/route';
import { routes } from '../../src/protocol/routes.ts';
import { HttpError } from './http-error.ts';
import { redirectToHttps } from './proxy.ts';

const DEFAULT_HEADERS = Object.entries({
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'",
  // `no-referrer` would blank the Origin header of our own forms, which the CSRF check reads.
  'Referrer-Policy': 'same-origin',
  'Strict-Transport-Security': 'max-age=31536000',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY',
});

export const secureHeaders: MiddlewareHandler = async (c, next) => {
  await next();
  const { headers } = c.res;
  for (const [name, value] of DEFAULT_HEADERS) {
    if (!headers.has(name)) headers.set(name, value);
  }
};

const CLIENT_PATHS = new Set<string>([
  '/health',
  routes.metadata,
  routes.keys,
  routes.pushedRequest,
  routes.token,
  routes.deviceAuthorization,
  routes.revoke,
]);

/** The routes that the client calls. None of them reads a cookie. */
export function isClientPath(path: string): boolean {
  return path.startsWith('/api/') || CLIENT_PATHS.has(path);
}

const allowAnyOrigin = cors({
  allowMethods: ['GET', 'POST'],
  allowHeaders: ['Authorization', 'Content-Type'],
  exposeHeaders: ['Date', 'Retry-After', 'WWW-Authenticate'],
  maxAge: 86_400,
});

/** An editor in a browser calls from an origin that cannot be known in advance. */
export const withCors: MiddlewareHandler = (c, next) =>
  c.req.header('Origin') && isClientPath(c.req.path) ? allowAnyOrigin(c, next) : next();

/** Monitors and link scanners send HEAD. Run as a GET, a page would begin a sign-in or spend a one-time link. */
function answerHead(c: Context): Response | undefined {
  const { method, path } = c.req;
  if (method !== 'HEAD' || isClientPath(path) || path.startsWith('/admin/api/')) return undefined;
  return matchedRoutes(c).some((route) => route.method === 'GET') ? c.html('') : c.body(null, 404);
}

function limitTo(maxSize: number, label: string): MiddlewareHandler {
  return bodyLimit({
    maxSize,
    onError() {
      throw new HttpError(413, 'payload_too_large', `The request body is over the limit of ${label}.`);
    },
  });
}

const limitRequest = limitTo(64 * 1024, '64 KiB');
const limitEvent = limitTo(1024 * 1024, '1 MiB');

/** What every request passes before its route. */
export async function admit(c: Context, next: Next): ReturnType<MiddlewareHandler> {
  const limitBody = c.req.path === '/webhooks/stripe' ? limitEvent : limitRequest;
  return redirectToHttps(c) ?? answerHead(c) ?? limitBody(c, next);
}
