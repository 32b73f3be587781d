import type { Services } from '../core/services.ts';
import { storedCardLicense, storedLicensesApart } from '../licenses/card-store.ts';
import { isRunning, type License } from '../licenses/license.ts';
import { hasEnded, type Subscription } from '../stripe/subscription.ts';
import { storedSubscriptions } from '../stripe/sync-store.ts';
import { type Invitation, listInvitations } from '../teams/invitations.ts';
import { findTeam, listMembers, type Member, type Team } from '../teams/teams.ts';

export interface TeamOverview {
  team: Team;
  license: License;
  /** The one that Stripe may still charge for. */
  subscription: Subscription | undefined;
  hasBilling: boolean;
  members: Member[];
  invitations: Invitation[];
}

export async function readTeamOverview(services: Services, team: Team): Promise<TeamOverview> {
  const [license, subscriptions, members, invitations] = await Promise.all([
    storedCardLicense(services, team.id),
    storedSubscriptions(services, team.id),
    listMembers(services, team.id),
    listInvitations(services, team.id),
  ]);
  const subscription = subscriptions.find((each) => !hasEnded(each));
  return { team, license, subscription, hasBilling: subscriptions.length > 0, members, invitations };
}

/** What the account page says about teams. */
export interface Memberships {
  owned: Team | null;
  joined: Team | null;
  /** Stripe will charge this member again for a subscription of their own. */
  isBilledAlone: boolean;
  /** Set for such a member if their team is cancelled or overdue. */
  seatEndsAtMs: number | null;
  /** What a member holds apart from their seat. */
  ownLicense: License | null;
}

export async function readMemberships(services: Services, userId: string): Promise<Memberships> {
  const [owned, joined] = await Promise.all([
    findTeam(services, 'owner', userId),
    findTeam(services, 'member', userId),
  ]);
  const own = joined ? await storedSubscriptions(services, userId) : [];
  const isBilledAlone = own.some(
    (each) => !hasEnded(each) && each.cancelsAtMs === null && each.plan !== 'lifetime',
  );
  const apart = own.length > 0 ? await storedLicensesApart(services, userId) : null;
  const seat = isBilledAlone ? apart?.seat : null;
  const seatEndsAtMs = seat && isRunning(seat) && !seat.renews ? seat.expiresAtMs : null;
  return { owned, joined, isBilledAlone, seatEndsAtMs, ownLicense: apart?.own ?? null };
}
