import { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';

export function assertRoomFor(memberCount: number, seats: number): void {
  if (memberCount <= seats) return;
  const message = `The team has ${memberCount} members. To have ${seats} seats, first choose whom to remove.`;
  throw new HttpError(409, 'conflict', message);
}

export async function countMembers({ db }: Services, teamId: string): Promise<number> {
  const count = db.prepare('SELECT count(*) AS members FROM team_members WHERE team_id = ?').bind(teamId);
  return (await count.first<number>('members')) ?? 0;
}
