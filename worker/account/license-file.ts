import { DAY_MS } from '../../src/protocol/time.ts';
import { HttpError } from '../core/http-error.ts';
import type { AppContext, Services } from '../core/services.ts';
import { storedLicensesApart } from '../licenses/card-store.ts';
import { isRunning, type License, type RunningLicense } from '../licenses/license.ts';
import { writeLicenseFile } from '../licenses/license-file.ts';
import { firstLicensedAtMs } from '../near/subscriptions.ts';
import type { BrowserSession } from '../sessions/browser-sessions.ts';
import { withBilling } from '../stripe/client.ts';
import { isPeriodPaid } from '../stripe/invoices.ts';
import { accountPaths, pageUrl } from '../users/account-paths.ts';
import { findLicense } from './overview.ts';

/** Twelve of the contract's months of 30 days, less a day in which the purchase may have gone unseen. */
const WALLET_YEAR_MS = 359 * DAY_MS;

/** The license, if a year or more of it was paid for. */
async function ifLong(
  services: Services,
  userId: string,
  license: License | null,
): Promise<RunningLicense | undefined> {
  if (!license || !isRunning(license) || license.trial) return undefined;
  const isLong =
    license.source === 'crypto'
      ? (license.expiresAtMs ?? 0) - (await firstLicensedAtMs(services, userId)) >= WALLET_YEAR_MS
      : license.plan === 'year' || license.plan === 'lifetime';
  return isLong ? license : undefined;
}

/** A member who also pays alone has two licenses, and near its end a year is outlasted by a month. */
export async function licenseForFile(
  services: Services,
  userId: string,
  license: License | null,
): Promise<RunningLicense | undefined> {
  const found = await ifLong(services, userId, license);
  if (found || !license || !isRunning(license) || !license.team?.paysAlone) return found;
  const { own, seat } = await storedLicensesApart(services, userId);
  return (await ifLong(services, userId, own)) ?? ifLong(services, userId, seat);
}

/** Else a trial or a renewal whose card is about to be declined would yield a file for the whole year. */
async function assertYearPaid(services: Services, userId: string, license: RunningLicense): Promise<void> {
  if (license.plan !== 'year' || license.status !== 'active') return;
  const subscriptionId = await services.db
    .prepare(
      `SELECT subscription_id FROM user_licenses
       WHERE user_id IN (?1, (SELECT team_id FROM team_members WHERE user_id = ?1)) AND +expires_at_ms = ?2`,
    )
    .bind(userId, license.expiresAtMs)
    .first<string>('subscription_id');
  if (subscriptionId && (await withBilling(services, (billing) => isPeriodPaid(billing, subscriptionId))))
    return;
  const message =
    'The new year has not been paid yet. A card is charged about an hour after the renewal. Download the file then.';
  throw new HttpError(409, 'conflict', message);
}

export async function downloadLicenseFile(c: AppContext, session: BrowserSession): Promise<Response> {
  const { services } = c.var;
  // Fresh, because a file cannot be recalled.
  const found = await findLicense(services, session, true);
  // The account page says that the license could not be checked.
  if (!found) return c.redirect(pageUrl(accountPaths.home, session.userId), 303);
  const license = await licenseForFile(services, session.userId, found);
  if (!license) {
    throw new HttpError(403, 'forbidden', 'A license file needs Pro that is paid for a year or more.');
  }
  await assertYearPaid(services, session.userId, license);
  return c.text(await writeLicenseFile(services, session, license), 200, {
    'Content-Disposition': 'attachment; filename="license-file.txt"',
  });
}
