import { DAY_MS } from '../../src/protocol/time.ts';
import { retryBatch, retryWrite } from '../core/dropped-writes.ts';
import { HttpError } from '../core/http-error.ts';
import { randomSecret, sha256 } from '../core/secrets.ts';
import type { AppContext, Services } from '../core/services.ts';
import { sweepTable } from '../core/sweep.ts';
import { storedCardLicense } from '../licenses/card-store.ts';
import { isRunning } from '../licenses/license.ts';
import { invitationMail } from '../mail/messages.ts';
import { countMail, mailAfterReply } from '../mail/send.ts';
import { trySync } from '../stripe/sync.ts';
import { teamPaths } from './paths.ts';
import { findTeam, MEMBER_COUNT, SEATS, type Team } from './teams.ts';

export const INVITATION_DAYS = 7;
const MOST_OPEN = 500;

export interface Invitation {
  hash: string;
  email: string | null;
  expiresAtMs: number;
}

export function invitationPath(secret: string): string {
  return `${teamPaths.join}?${new URLSearchParams({ invitation: secret })}`;
}

async function assertPaidUp(services: Services, team: Team): Promise<void> {
  if (isRunning(await storedCardLicense(services, team.id))) return;
  throw new HttpError(409, 'conflict', `${team.name} has no running subscription. Its owner can renew it.`);
}

function fullError({ name }: Team): HttpError {
  return new HttpError(
    409,
    'conflict',
    `${name} has no free seat. Its owner can add seats, or remove a member.`,
  );
}

/** Gives the link, and mails it if there is an address. It reserves no seat, and replaces one to that address. */
export async function invite(c: AppContext, team: Team, email: string | null): Promise<string> {
  const { services } = c.var;
  const { db, now, config } = services;
  await assertPaidUp(services, team);
  if (team.memberCount >= team.seats) throw fullError(team);
  if ((await listInvitations(services, team.id)).length >= MOST_OPEN) {
    throw new HttpError(409, 'conflict', `The limit is ${MOST_OPEN} open invitations. Revoke one first.`);
  }
  if (email && !config.mail)
    throw new HttpError(409, 'conflict', 'This server sends no email. Create a link.');
  if (email) await countMail(c, 'confirm', email);
  const secret = randomSecret();
  await retryBatch(db, [
    db.prepare('DELETE FROM team_invitations WHERE team_id = ? AND email = ?').bind(team.id, email),
    db
      .prepare(
        'INSERT OR REPLACE INTO team_invitations (hash, team_id, email, expires_at_ms) VALUES (?, ?, ?, ?)',
      )
      .bind(await sha256(secret), team.id, email, now() + INVITATION_DAYS * DAY_MS),
  ]);
  const link = config.publicUrl + invitationPath(secret);
  if (email) mailAfterReply(c, async () => invitationMail(config, email, link, team, INVITATION_DAYS));
  return link;
}

export async function listInvitations({ db, now }: Services, teamId: string): Promise<Invitation[]> {
  const { results } = await db
    .prepare(
      `SELECT hash, email, expires_at_ms AS expiresAtMs FROM team_invitations
       WHERE team_id = ? AND expires_at_ms > ? ORDER BY expires_at_ms`,
    )
    .bind(teamId, now())
    .all<Invitation>();
  return results;
}

export async function revokeInvitation({ db }: Services, teamId: string, hash: string): Promise<void> {
  const revoke = db.prepare('DELETE FROM team_invitations WHERE hash = ? AND team_id = ?').bind(hash, teamId);
  await retryWrite(() => revoke.run());
}

export async function requireInvitingTeam(services: Services, secret: string): Promise<Team> {
  const team = await findTeam(services, 'invitation', await sha256(secret));
  if (team) return team;
  const message = "This invitation was used, was revoked or has expired. Ask the team's owner for a new one.";
  throw new HttpError(404, 'not_found', message);
}

/**
 * Seats a user, who leaves any other team. Only the owner needs no invitation. The count of seats and the
 * spending of the invitation are one transaction, so racing requests overfill nothing, and a refusal spends nothing.
 */
export async function takeSeat(services: Services, team: Team, userId: string, secret = ''): Promise<void> {
  const { db, now } = services;
  // A change of seats that failed half way may have been made at Stripe. It binds until a later read has told.
  const beganAtMs = now();
  const readAtMs = (await trySync(services, team.id)) === 'done' ? beganAtMs : 0;
  await assertPaidUp(services, team);
  const hash = await sha256(secret);
  const isMember = 'SELECT 1 FROM team_members WHERE user_id = ?2 AND +team_id = ?1';
  const [, , seated] = await retryBatch(db, [
    db
      .prepare(
        `INSERT OR REPLACE INTO team_members (team_id, user_id, joined_at_ms)
         SELECT id, ?2, ?4 FROM teams WHERE id = ?1 AND NOT EXISTS (${isMember})
           AND ${MEMBER_COUNT} < min(${SEATS}, iif(changing_until_ms > ?5, changing_to, ${SEATS}))
           AND (SELECT status FROM user_licenses WHERE user_id = ?1) != 'expired'
           AND (owner_id = ?2 OR EXISTS (SELECT 1 FROM team_invitations WHERE hash = ?3 AND expires_at_ms > ?4))`,
      )
      .bind(team.id, userId, hash, now(), readAtMs),
    db.prepare('DELETE FROM team_invitations WHERE hash = ? AND changes() > 0').bind(hash),
    db.prepare(isMember).bind(team.id, userId),
  ]);
  if (seated?.results.length) return;
  if (secret) await requireInvitingTeam(services, secret);
  await assertPaidUp(services, team);
  throw fullError(team);
}

export function sweepInvitations(services: Services): Promise<void> {
  return sweepTable(services, 'team_invitations', 'hash');
}
