import { Hono } from 'hono';
import * as v from 'valibot';
import { HttpError } from '../../core/http-error.ts';
import { type Fields, invalidRequest, parseInput } from '../../core/request.ts';
import type { AppContext, AppEnv, Services } from '../../core/services.ts';
import { NameSchema } from '../../core/text.ts';
import { orShowForm } from '../../pages/form-errors.ts';
import { leaveTo } from '../../pages/navigation.ts';
import { type BrowserSession, findBrowserSession } from '../../sessions/browser-sessions.ts';
import { openOverdueInvoice, openPortal } from '../../stripe/portal.ts';
import { type StripePage, saveWayBack } from '../../stripe/returns.ts';
import { copySignInsToStripe } from '../../stripe/sign-in-sync.ts';
import { trySync } from '../../stripe/sync.ts';
import {
  invitationPath,
  invite,
  requireInvitingTeam,
  revokeInvitation,
  takeSeat,
} from '../../teams/invitations.ts';
import { teamPaths as paths } from '../../teams/paths.ts';
import { buySeats, changeSeats, quoteSeats, SeatsSchema, seatPrices } from '../../teams/seats.ts';
import { findTeam, handOver, nameTeam, removeMember, requireOwnTeam, type Team } from '../../teams/teams.ts';
import { backToAccount, noticeUrl } from '../../users/account-notices.ts';
import { accountPaths } from '../../users/account-paths.ts';
import { NewEmailSchema } from '../../users/email-address.ts';
import { type AccountHandler, forAccount, sendToSignIn } from '../access.ts';
import { closeTeam } from '../delete.ts';
import { readTeamOverview } from '../team-overview.ts';
import { renderHandOver, renderInvitation, renderQuote } from './confirmations.tsx';
import { renderTeam, type TeamPageState } from './page.tsx';

const TeamNameSchema = v.pipe(NameSchema, v.nonEmpty('Give the team a name.'));
const RECHECK_MS = 10_000;

export const teamRoutes = new Hono<AppEnv>();

async function showTeam(
  c: AppContext,
  session: BrowserSession,
  state: TeamPageState = {},
): Promise<Response> {
  const { services } = c.var;
  const team = await findTeam(services, 'owner', session.userId);
  if (!team && !seatPrices(services.config).month) {
    throw new HttpError(404, 'not_found', 'This server does not sell team seats.');
  }
  return renderTeam(c, session, team && (await readTeamOverview(services, team)), state);
}

/** A form of the team page, which shows again with the reason and what was typed if the action is refused. */
function hostForm(path: string, act: AccountHandler, fresh = false): void {
  teamRoutes.post(
    path,
    forAccount(paths.home, { cardAccount: true, fresh }, (c, session, typed) =>
      orShowForm(
        c,
        () => act(c, session, typed),
        (error) => showTeam(c, session, { error, typed }),
      ),
    ),
  );
}

type OwnerHandler = (c: AppContext, team: Team, fields: Fields, session: BrowserSession) => Promise<Response>;

/** No form names a team, so none can act on another's. */
function asOwner(act: OwnerHandler): AccountHandler {
  return async (c, session, fields) =>
    act(c, await requireOwnTeam(c.var.services, session.userId), fields, session);
}

function backToTeam(c: AppContext, notice: Parameters<typeof noticeUrl>[1]): Response {
  return c.redirect(noticeUrl(paths.home, notice), 303);
}

async function leaveForStripe(c: AppContext, team: Team, page: StripePage): Promise<Response> {
  const { services } = c.var;
  await saveWayBack(services, team.id, page, { returnUri: services.config.publicUrl + paths.home });
  return leaveTo(c, page.url, page.kind === 'checkout' ? 'payment' : "your team's billing");
}

function visitStripe(open: (services: Services, teamId: string) => Promise<StripePage>): AccountHandler {
  return asOwner(async (c, team) => leaveForStripe(c, team, await open(c.var.services, team.id)));
}

teamRoutes.get(
  paths.home,
  forAccount(paths.home, { cardAccount: true }, async (c, session) => {
    const team = await findTeam(c.var.services, 'owner', session.userId);
    // An invoice's page has no way back here, and its event may be late or lost.
    if (team) await trySync(c.var.services, team.id, { minIntervalMs: RECHECK_MS });
    return showTeam(c, session);
  }),
);

hostForm(paths.buy, async (c, { userId }, fields) => {
  const { services } = c.var;
  const schema = v.object({ name: TeamNameSchema, seats: SeatsSchema, plan: v.picklist(['month', 'year']) });
  const { name, seats, plan } = parseInput(schema, fields);
  const price = seatPrices(services.config)[plan];
  if (!price) throw invalidRequest(`This server does not sell seats by the ${plan}.`);
  const team = await nameTeam(services, userId, name);
  return leaveForStripe(c, team, await buySeats(services, team, price, seats));
});

hostForm(paths.billing, visitStripe(openPortal));
hostForm(paths.invoice, visitStripe(openOverdueInvoice));

hostForm(
  paths.rename,
  asOwner(async (c, team, { name = '' }) => {
    await nameTeam(c.var.services, team.ownerId, parseInput(TeamNameSchema, name));
    return backToTeam(c, 'teamRenamed');
  }),
);

hostForm(
  paths.seats,
  asOwner(async (c, team, { seats = '' }, session) =>
    renderQuote(c, session, await quoteSeats(c.var.services, team, parseInput(SeatsSchema, seats))),
  ),
);

hostForm(
  paths.confirmSeats,
  asOwner(async (c, team, { quote = '' }, session) => {
    const invoiceUrl = await changeSeats(c.var.services, team, quote);
    return invoiceUrl ? showTeam(c, session, { invoiceUrl }) : backToTeam(c, 'seatsChanged');
  }),
);

hostForm(
  paths.invite,
  asOwner(async (c, team, { email }, session) => {
    const link = await invite(c, team, email === undefined ? null : parseInput(NewEmailSchema, email));
    return email === undefined ? showTeam(c, session, { link }) : backToTeam(c, 'sent');
  }),
);

hostForm(
  paths.revoke,
  asOwner(async (c, team, { invitation = '' }) => {
    await revokeInvitation(c.var.services, team.id, invitation);
    return backToTeam(c, 'invitationRevoked');
  }),
);

hostForm(
  paths.takeSeat,
  asOwner(async (c, team) => {
    await takeSeat(c.var.services, team, team.ownerId);
    return backToTeam(c, 'joined');
  }),
);

hostForm(
  paths.remove,
  asOwner(async (c, team, { member = '' }) => {
    await removeMember(c.var.services, team.id, member);
    return backToTeam(c, 'memberRemoved');
  }),
);

teamRoutes.get(
  paths.handOver,
  forAccount(
    paths.handOver,
    { cardAccount: true, fresh: true },
    asOwner(async (c, team, _, session) =>
      renderHandOver(c, session, await readTeamOverview(c.var.services, team)),
    ),
  ),
);

hostForm(
  paths.handOver,
  asOwner(async (c, team, { member = '' }) => {
    await handOver(c.var.services, team, member);
    await copySignInsToStripe(c.var.services, team.id);
    return backToAccount(c, 'handedOver');
  }),
  true,
);

hostForm(
  paths.close,
  asOwner(async (c, team) => {
    await closeTeam(c.var.services, team);
    return backToAccount(c, 'teamClosed');
  }),
);

// Opening the link spends nothing, as mail scanners open links too.
teamRoutes.get(paths.join, async (c) => {
  const { services } = c.var;
  const secret = c.req.query('invitation') ?? '';
  const team = await requireInvitingTeam(services, secret);
  if (c.req.query('sign-in')) return sendToSignIn(c, invitationPath(secret));
  const session = await findBrowserSession(c);
  const member = session?.authType === 'oauth' ? session : null;
  const present = member && (await findTeam(services, 'member', member.userId));
  return renderInvitation(c, { team, secret, session, present });
});

teamRoutes.post(
  paths.join,
  forAccount(accountPaths.home, { cardAccount: true }, async (c, { userId }, { invitation = '', team }) => {
    const { services } = c.var;
    // A second click finds the invitation spent, by the first.
    const present = await findTeam(services, 'member', userId);
    if (!present || present.id !== team) {
      await takeSeat(services, await requireInvitingTeam(services, invitation), userId, invitation);
    }
    return backToAccount(c, 'joined');
  }),
);

teamRoutes.post(
  paths.leave,
  forAccount(accountPaths.home, { cardAccount: true }, async (c, { userId }, { team = '' }) => {
    await removeMember(c.var.services, team, userId);
    return backToAccount(c, 'left');
  }),
);
