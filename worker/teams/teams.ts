import { retryBatch, retryWrite } from '../core/dropped-writes.ts';
import { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';
import { TEAM_ID_PREFIX } from '../users/team-id.ts';

export interface Team {
  id: string;
  name: string;
  ownerId: string;
  ownerName: string;
  memberCount: number;
  /** Of the team's latest subscription, even if that has ended. */
  seats: number;
}

/** SQL about the row of `teams` that is in scope. */
export const MEMBER_COUNT = '(SELECT count(*) FROM team_members WHERE team_id = teams.id)';
export const SEATS = `coalesce((SELECT quantity FROM subscriptions
  WHERE id = (SELECT subscription_id FROM user_licenses WHERE user_id = teams.id)), 0)`;

const CONDITIONS = {
  id: 'id = ?1',
  owner: 'owner_id = ?1',
  member: 'id = (SELECT team_id FROM team_members WHERE user_id = ?1)',
  invitation: 'id = (SELECT team_id FROM team_invitations WHERE hash = ?1 AND expires_at_ms > ?2)',
};

/** An account owns one team at most, and is a member of one at most. */
export function findTeam(
  { db, now }: Services,
  by: keyof typeof CONDITIONS,
  key: string,
): Promise<Team | null> {
  return db
    .prepare(
      `SELECT id, (SELECT display_name FROM users WHERE id = teams.id) AS name, owner_id AS ownerId,
         (SELECT display_name FROM users WHERE id = owner_id) AS ownerName,
         ${MEMBER_COUNT} AS memberCount, ${SEATS} AS seats
       FROM teams WHERE ${CONDITIONS[by]}`,
    )
    .bind(key, ...(by === 'invitation' ? [now()] : []))
    .first<Team>();
}

export async function requireOwnTeam(services: Services, ownerId: string): Promise<Team> {
  const team = await findTeam(services, 'owner', ownerId);
  if (!team) throw new HttpError(403, 'forbidden', "Only a team's owner can do that.");
  return team;
}

/** Gives the owner's team this name. If they have none it is founded, once for any number of racing requests. */
export async function nameTeam(services: Services, ownerId: string, name: string): Promise<Team> {
  const { db, now } = services;
  const newId = `'${TEAM_ID_PREFIX}' || id || '_' || teams_founded`;
  const founder = 'id = ?1 AND NOT EXISTS (SELECT 1 FROM teams WHERE owner_id = ?1)';
  await retryBatch(db, [
    db.prepare(`UPDATE users SET teams_founded = teams_founded + 1 WHERE ${founder}`).bind(ownerId),
    db
      .prepare(
        `INSERT INTO users (id, display_name, created_at_ms) SELECT ${newId}, '', ?2 FROM users WHERE ${founder}`,
      )
      .bind(ownerId, now()),
    db
      .prepare(`INSERT INTO teams (id, owner_id) SELECT ${newId}, id FROM users WHERE ${founder}`)
      .bind(ownerId),
    db
      .prepare('UPDATE users SET display_name = ?2 WHERE id = (SELECT id FROM teams WHERE owner_id = ?1)')
      .bind(ownerId, name),
  ]);
  return requireOwnTeam(services, ownerId);
}

/** The former owner's invitations end with their say over the team. Stripe is then due to be told of the heir. */
export async function handOver({ db }: Services, team: Team, heirId: string): Promise<void> {
  const [handed] = await retryBatch(db, [
    db
      .prepare(
        `UPDATE OR IGNORE teams SET owner_id = ?3 WHERE id = ?1 AND owner_id IN (?2, ?3)
         AND EXISTS (SELECT 1 FROM team_members WHERE user_id = ?3 AND +team_id = ?1) RETURNING id`,
      )
      .bind(team.id, team.ownerId, heirId),
    db
      .prepare(
        'DELETE FROM team_invitations WHERE team_id = (SELECT id FROM teams WHERE id = ? AND owner_id = ?)',
      )
      .bind(team.id, heirId),
    db.prepare('UPDATE billing_accounts SET sign_ins_due_at_ms = 0 WHERE user_id = ?').bind(team.id),
  ]);
  if (!handed?.results.length) {
    throw new HttpError(409, 'conflict', 'A team can only go to one of its members who owns no other team.');
  }
}

export interface Member {
  userId: string;
  name: string;
  email: string | null;
  joinedAtMs: number;
}

/** In the order of joining, which is the order in which they hold the seats. */
export async function listMembers({ db }: Services, teamId: string): Promise<Member[]> {
  const { results } = await db
    .prepare(
      `SELECT user_id AS userId, display_name AS name, email, joined_at_ms AS joinedAtMs
       FROM team_members CROSS JOIN users ON users.id = user_id WHERE team_id = ? ORDER BY place`,
    )
    .bind(teamId)
    .all<Member>();
  return results;
}

export async function removeMember({ db }: Services, teamId: string, userId: string): Promise<void> {
  const remove = db
    .prepare('DELETE FROM team_members WHERE user_id = ? AND +team_id = ?')
    .bind(userId, teamId);
  await retryWrite(() => remove.run());
}
