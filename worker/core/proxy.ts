import { isLoopbackHost } from '../../src/protocol/loopback.ts';
import { type Env, optionalSetting, SettingError } from './env.ts';
import type { AppContext } from './services.ts';

declare module './services.ts' {
  interface Config {
    /** Where a reverse proxy in front of `specflow serve` puts the visitor's address. */
    trustedProxyHeader: string | undefined;
    /** Run by `specflow serve`, to which even an https visitor's request comes as plain http. */
    isServedLocally: boolean;
  }
}

export function readTrustedProxyHeader(env: Env): string | undefined {
  const name = optionalSetting(env, 'TRUSTED_PROXY_HEADER');
  if (name === undefined || /^(?!forwarded$)[\w-]+$/i.test(name)) return name;
  throw new SettingError(
    'TRUSTED_PROXY_HEADER must name a header that holds only addresses, such as X-Forwarded-For or X-Real-IP.',
  );
}

/** The last address, because the proxy adds its own word after whatever the visitor sent. */
export function addressFromProxy(c: AppContext): string | undefined {
  const name = c.var.services.config.trustedProxyHeader;
  const last = name && c.req.header(name)?.split(',').at(-1)?.trim();
  // Some proxies add the port.
  return last?.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2') || undefined;
}

/** `specflow serve --host` lets a phone on the same network reach a local server. */
export function isPrivateNetworkHost(hostname: string): boolean {
  return /^(10\.\d+|192\.168|172\.(1[6-9]|2\d|3[01]))\.\d+\.\d+$/.test(hostname);
}

function cameInTheClear(c: AppContext): boolean {
  const { hostname, port } = new URL(c.req.url);
  if (port || isLoopbackHost(hostname) || isPrivateNetworkHost(hostname)) return false;
  // A proxy that ends TLS passes the request on as http, and a redirect would go round for ever.
  const scheme = c.req.header('X-Forwarded-Proto');
  return scheme ? scheme === 'http' : !c.var.services.config.isServedLocally;
}

/** Cloudflare serves a custom domain over plain http too, unless its zone is set not to. */
export function redirectToHttps(c: AppContext): Response | undefined {
  const { publicUrl } = c.var.services.config;
  if (!c.req.url.startsWith('http:') || !publicUrl.startsWith('https:') || !cameInTheClear(c))
    return undefined;
  const { pathname, search } = new URL(c.req.url);
  return c.redirect(publicUrl + pathname + search, 308);
}
