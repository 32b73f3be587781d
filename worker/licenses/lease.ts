import { CompactSign } from 'jose';
import {
  LEASE_ALGORITHM,
  LEASE_LIFETIME_MS,
  LEASE_TYPE,
  type LeaseClaims,
} from '../../src/protocol/license.ts';
import type { AccessTokenClaims } from '../../src/protocol/session.ts';
import { toSeconds } from '../../src/protocol/time.ts';
import type { Services } from '../core/services.ts';
import type { LeaseKey } from './lease-keys.ts';
import { holdsUntilMs, type RunningLicense } from './license.ts';

const encoder = new TextEncoder();

/** jose imports a JWK once for each object, so `key` should be the one in the config. */
export function signLease(
  { config, now }: Services,
  key: LeaseKey,
  { sub, sid, authType }: AccessTokenClaims,
  license: RunningLicense,
): Promise<string> {
  const nowMs = now();
  const claims: LeaseClaims & { iss: string } = {
    iss: config.publicUrl,
    sub,
    sid,
    authType,
    iat: toSeconds(nowMs),
    exp: toSeconds(Math.min(nowMs + LEASE_LIFETIME_MS, holdsUntilMs(license))),
    status: license.status,
    source: license.source,
    expiresAt: license.expiresAtMs,
    renews: license.renews,
    trial: license.trial,
    plan: license.plan,
    team: license.team,
  };
  // `SignJWT` would first make a deep copy of the claims, at every check.
  return new CompactSign(encoder.encode(JSON.stringify(claims)))
    .setProtectedHeader({ alg: LEASE_ALGORITHM, typ: LEASE_TYPE, kid: key.kid })
    .sign(key);
}
