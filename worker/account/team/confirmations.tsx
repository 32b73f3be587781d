import type { Child } from 'hono/jsx';
import type { AppContext } from '../../core/services.ts';
import { Alert, Submit } from '../../pages/forms.tsx';
import { renderPage } from '../../pages/layout.tsx';
import type { BrowserSession } from '../../sessions/browser-sessions.ts';
import { invitationPath } from '../../teams/invitations.ts';
import { teamPaths as paths } from '../../teams/paths.ts';
import type { Quote } from '../../teams/seats.ts';
import type { Team } from '../../teams/teams.ts';
import type { TeamOverview } from '../team-overview.ts';
import { formatDay, formatPrice, formFor } from '../views/parts.tsx';

function renderStep(c: AppContext, title: string, content: Child, aside?: Child): Promise<Response> {
  return renderPage(
    c,
    { title, styles: ['account'] },
    <>
      <h1>{title}</h1>
      {content}
      <p class="aside">{aside ?? <a href={paths.home}>Back to your team</a>}</p>
    </>,
  );
}

export async function renderQuote(c: AppContext, session: BrowserSession, quote: Quote): Promise<Response> {
  const { secret, from, seats, totalCents, dueCents, renewalCents, endsAtMs, currency } = quote;
  const Form = await formFor(c, session);
  const money = (cents: number): string => formatPrice(cents, currency);
  return renderStep(
    c,
    `Change from ${from} to ${seats} seats?`,
    <>
      <ul class="effects">
        <li>
          {totalCents < 0
            ? `Nothing is charged now. ${money(-totalCents)} for the unused time ${endsAtMs ? 'becomes a credit' : 'is taken off your next invoices'}.`
            : `Your card is charged ${money(dueCents)} now, for the rest of this period.`}
          {dueCents < totalCents && ` Your credit covers the other ${money(totalCents - dueCents)}.`}
        </li>
        <li>
          {endsAtMs
            ? `The subscription ends on ${formatDay(endsAtMs)}.`
            : `A renewal then costs ${money(renewalCents)}, before any discount or tax.`}
          {endsAtMs &&
            totalCents < 0 &&
            ' A credit is not paid out, so it helps only if you resume or buy again.'}
        </li>
        {seats < from && <li>Every present member keeps their seat.</li>}
      </ul>
      <Form action={paths.confirmSeats} hidden={{ quote: secret }}>
        <Submit>{dueCents > 0 ? `Pay ${money(dueCents)}` : 'Change seats'}</Submit>
      </Form>
    </>,
  );
}

export async function renderHandOver(
  c: AppContext,
  session: BrowserSession,
  { team, members }: TeamOverview,
): Promise<Response> {
  const Form = await formFor(c, session);
  return renderStep(
    c,
    `Hand ${team.name} over?`,
    <>
      <ul class="effects">
        <li>
          Only the new owner can then manage its members and billing. You keep your seat, if you have one.
        </li>
        <li>
          The team keeps its card and billing email. If those are yours, first change them under Manage
          billing.
        </li>
        <li>Open invitations stop working.</li>
      </ul>
      <Form action={paths.handOver}>
        <div class="field">
          <label for="member">New owner</label>
          <select id="member" name="member" required>
            <option value="">Choose a member</option>
            {members
              .filter(({ userId }) => userId !== team.ownerId)
              .map(({ userId, name, email }) => (
                <option value={userId}>{email && email !== name ? `${name} (${email})` : name}</option>
              ))}
          </select>
        </div>
        <button type="submit" class="button danger">
          Hand the team over
        </button>
      </Form>
    </>,
  );
}

interface InvitationView {
  team: Team;
  secret: string;
  session: BrowserSession | null;
  /** The team that this user is in now. */
  present: Team | null;
}

export async function renderInvitation(c: AppContext, view: InvitationView): Promise<Response> {
  const { team, secret, session, present } = view;
  const signInUrl = `${invitationPath(secret)}&sign-in=1`;
  const Form = session?.authType === 'oauth' ? await formFor(c, session) : null;
  const isMember = present?.id === team.id;
  return renderStep(
    c,
    `Join ${team.name}`,
    <>
      <p>
        <strong>{team.ownerName}</strong> offers you a seat with {c.var.services.config.productName} Pro,
        which the team pays for. The owner will see your name and email.
      </p>
      {present && (
        <Alert
          tone="info"
          text={isMember ? 'You are a member already.' : `If you join, you leave ${present.name}.`}
        />
      )}
      {session && !Form && <Alert tone="info" text="A wallet cannot hold a seat. Sign in another way." />}
      {Form && !isMember && (
        <Form action={paths.join} hidden={{ invitation: secret, team: team.id }}>
          <Submit>Join the team</Submit>
        </Form>
      )}
      {!Form && (
        <div class="stack">
          <a class="button primary" href={signInUrl}>
            Sign in to join
          </a>
        </div>
      )}
    </>,
    Form ? (
      <>
        Signed in as <strong>{session?.displayName}</strong>. <a href={signInUrl}>Use another account</a>
      </>
    ) : (
      'Sign in the same way as in your editor, or create an account.'
    ),
  );
}
