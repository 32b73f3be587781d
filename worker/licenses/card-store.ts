import type { Plan } from '../../src/protocol/plans.ts';
import type { AccessTokenClaims } from '../../src/protocol/session.ts';
import type { Services } from '../core/services.ts';
import { sessionEndedError } from '../sessions/bearer.ts';
import { holdsUntilMs, isRunning, type License, NO_LICENSE } from './license.ts';

export interface Paid {
  status: 'active' | 'grace' | 'expired';
  expiresAtMs: number;
  renews: boolean;
  trial: boolean;
  plan: Plan;
}

/** What D1 holds of a card account's license. */
interface Stored {
  paid: Paid | null;
  seat: { teamId: string; name: string; paid: Paid } | null;
  grant: { expiresAtMs: number | null } | null;
}

/** Each is a JSON array of the table's columns, or null where the user has no row there. */
interface Row {
  paid: string | null;
  gift: string | null;
  seat: string | null;
}
type PaidColumns = [
  status: 'active' | 'grace' | 'expired',
  expiresAtMs: number,
  renews: 0 | 1,
  trial: 0 | 1,
  plan: Plan,
];

/** Whether the row `member` of `team_members` is among as many of its team's earliest as there are seats. */
export const HOLDS_SEAT = `(SELECT count(*) FROM team_members WHERE team_id = member.team_id AND place < member.place)
  < (SELECT quantity FROM subscriptions
    WHERE id = (SELECT subscription_id FROM user_licenses WHERE user_id = member.team_id))`;

const SELECT = `SELECT
  (SELECT json_array(status, expires_at_ms, renews, trial, plan) FROM user_licenses WHERE user_id = ?1) AS paid,
  (SELECT json_array(expires_at_ms) FROM license_grants WHERE user_id = ?1) AS gift,
  (SELECT json_array(team_id, (SELECT display_name FROM users WHERE id = team_id), json(
      (SELECT json_array(status, expires_at_ms, renews, trial, plan) FROM user_licenses WHERE user_id = team_id)))
    FROM team_members AS member WHERE user_id = ?1 AND ${HOLDS_SEAT}) AS seat`;
// `IS TRUE` keeps the planner from weighing the other indexes of `sessions`.
const BY_SESSION = `${SELECT} FROM sessions
  WHERE id = ?2 AND (user_id = ?1 AND auth_type = 'oauth' AND expires_at_ms > ?3) IS TRUE`;

function toPaid([status, expiresAtMs, renews, trial, plan]: PaidColumns): Paid {
  return { status, expiresAtMs, renews: renews === 1, trial: trial === 1, plan };
}

function toStored(row: Partial<Row>): Stored {
  const paid: PaidColumns | null = JSON.parse(row.paid ?? 'null');
  const grant: [expiresAtMs: number | null] | null = JSON.parse(row.gift ?? 'null');
  const seat: [teamId: string, name: string, paid: PaidColumns] | null = JSON.parse(row.seat ?? 'null');
  return {
    paid: paid && toPaid(paid),
    grant: grant && { expiresAtMs: grant[0] },
    seat: seat && { teamId: seat[0], name: seat[1], paid: toPaid(seat[2]) },
  };
}

function paidLicense(paid: Paid | null, nowMs: number): License {
  if (!paid) return NO_LICENSE;
  const { status, ...terms } = paid;
  return status !== 'expired' && nowMs < holdsUntilMs(terms)
    ? { status, source: 'card', ...terms, expiresAtMs: terms.plan === 'lifetime' ? null : terms.expiresAtMs }
    : { status: 'expired', source: 'card', expiresAtMs: terms.expiresAtMs };
}

/** Of a user's own license and their team's, the one that holds longer. */
function paidOrSeated({ paid, seat }: Stored, nowMs: number): License {
  const own = paidLicense(paid, nowMs);
  const seated = paidLicense(seat?.paid ?? null, nowMs);
  if (!seat || !isRunning(seated)) return own;
  if (!isRunning(own)) return { ...seated, team: { name: seat.name } };
  const longer = holdsUntilMs(own) > holdsUntilMs(seated) ? own : seated;
  return { ...longer, team: { name: seat.name, paysAlone: true } };
}

/** A grant counts only while no paid license runs, so that it never hides one. */
export function licenseOf(stored: Stored, nowMs: number): License {
  const paid = paidOrSeated(stored, nowMs);
  if (isRunning(paid) || !stored.grant) return paid;
  const { expiresAtMs } = stored.grant;
  if (expiresAtMs === null || nowMs < expiresAtMs) {
    return { status: 'active', source: 'grant', expiresAtMs, renews: false, trial: false };
  }
  return expiresAtMs > (paid.expiresAtMs ?? 0) ? { status: 'expired', source: 'grant', expiresAtMs } : paid;
}

async function readStored({ db }: Services, userId: string): Promise<Stored> {
  return toStored((await db.prepare(SELECT).bind(userId).first<Row>()) ?? {});
}

/** What D1 knows of a card account's license, without a word to Stripe. */
export async function storedCardLicense(services: Services, userId: string): Promise<License> {
  return licenseOf(await readStored(services, userId), services.now());
}

/** The same in two parts: as if the account were in no team, and what its seat alone gives. */
export async function storedLicensesApart(
  services: Services,
  userId: string,
): Promise<{ own: License; seat: License }> {
  const stored = await readStored(services, userId);
  const nowMs = services.now();
  return {
    own: licenseOf({ ...stored, seat: null }, nowMs),
    seat: paidLicense(stored.seat?.paid ?? null, nowMs),
  };
}

/** The same read also checks that the session is live. */
export async function storedForSession(
  { db, now }: Services,
  { sub, sid }: AccessTokenClaims,
): Promise<Stored> {
  const row = await db.prepare(BY_SESSION).bind(sub, sid, now()).first<Row>();
  if (!row) throw sessionEndedError();
  return toStored(row);
}
