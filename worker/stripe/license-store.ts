import type { AccessTokenClaims } from '../../src/protocol/session.ts';
import { MINUTE_MS } from '../../src/protocol/time.ts';
import type { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';
import { licenseOf, storedCardLicense, storedForSession } from '../licenses/card-store.ts';
import { type CheckOptions, isRunning, type License, licenseUnknownError } from '../licenses/license.ts';
import { StripeFailure } from './client.ts';
import { countRead, isWorthSyncing } from './read-budget.ts';
import { syncUser } from './sync.ts';

const RECHECK_INTERVAL_MS = MINUTE_MS;

/** One read of D1, unless the caller wants Stripe asked or the stored license has passed its date. */
export async function findCardLicense(
  services: Services,
  session: AccessTokenClaims,
  { fresh, isPoll = false }: CheckOptions,
): Promise<License> {
  const nowMs = services.now();
  const userId = session.sub;
  const stored = await storedForSession(services, session);
  const known = licenseOf(stored, nowMs);
  const isFresh = fresh && (isRunning(known) || (await isWorthSyncing(services, userId, isPoll)));
  const payers = [{ id: userId, paid: stored.paid }];
  if (stored.seat) payers.push({ id: stored.seat.teamId, paid: stored.seat.paid });
  const asked = payers.filter(
    ({ paid }) => isFresh || (paid && paid.status !== 'expired' && paid.expiresAtMs <= nowMs),
  );
  // A fresh check reads D1 again even if it asks nobody: the Checkout that it found open may be newer than `known`.
  if ((asked.length === 0 && !fresh) || !services.config.stripe) return known;

  const minIntervalMs = isFresh ? 0 : RECHECK_INTERVAL_MS;
  let unknown: HttpError | undefined;
  let wasRead = false;
  for (const { id, paid } of asked) {
    const read = await syncUser(services, id, { minIntervalMs }).catch((error: unknown) => {
      if (error instanceof StripeFailure) return error;
      throw error;
    });
    if (Array.isArray(read)) wasRead = true;
    // Without Stripe's word, only a license that was already set to end may be called ended.
    else if (isFresh ? read !== null : paid?.renews) {
      unknown = read?.errorId ? read : licenseUnknownError('Stripe is not answering');
    }
  }
  const license = await storedCardLicense(services, userId);
  if (isRunning(license)) return license;
  if (unknown) throw unknown;
  if (isFresh && wasRead) await countRead(services, userId, nowMs);
  return license;
}
