import type { Fields } from '../../core/request.ts';
import type { Config } from '../../core/services.ts';
import { isRunning, type License } from '../../licenses/license.ts';
import type { View } from '../../pages/forms.tsx';
import { teamPaths as paths } from '../../teams/paths.ts';
import { seatPrices } from '../../teams/seats.ts';
import { accountPaths } from '../../users/account-paths.ts';
import type { Memberships } from '../team-overview.ts';
import { type AccountForm, formatDay, formatPrice, Row } from './parts.tsx';

interface ActionProps {
  Form: AccountForm;
  to: string;
  hidden?: Fields;
  label: string;
  look?: string;
  /** The row that it acts on, for a screen reader. */
  of?: string;
}

export function Action({ Form, to, hidden, label, of, look = of ? 'small' : '' }: ActionProps): View {
  return (
    <Form action={to} hidden={hidden}>
      <button type="submit" class={`button ${look}`} aria-label={of && `${label} ${of}`}>
        {label}
      </button>
    </Form>
  );
}

interface SectionProps {
  config: Config;
  memberships: Memberships;
  license: License | null;
  Form: AccountForm;
}

/** The account page's part. */
export function TeamSection({ config, memberships, license, Form }: SectionProps): View | null {
  const { owned, joined, isBilledAlone, seatEndsAtMs } = memberships;
  const price = seatPrices(config).month;
  if (!owned && !joined && !price) return null;
  const hasSeat = license !== null && isRunning(license) && license.team !== undefined;
  const lapse = license && !hasSeat ? ' It has no paid seat for you at present.' : '';
  return (
    <>
      <h2>Team</h2>
      <ul class="rows">
        {joined && (
          <Row title={joined.name} note={`You are a member. Its owner is ${joined.ownerName}.${lapse}`}>
            <Action
              Form={Form}
              to={paths.leave}
              hidden={{ team: joined.id }}
              label="Leave"
              of={joined.name}
            />
          </Row>
        )}
        {hasSeat && isBilledAlone && (
          <Row
            title="You also pay for Pro yourself"
            note={
              seatEndsAtMs
                ? `Your seat is set to end on ${formatDay(seatEndsAtMs)}. After that, Pro needs your own subscription.`
                : 'Your seat keeps you Pro if you cancel your own subscription.'
            }
          >
            <Action
              Form={Form}
              to={accountPaths.billing}
              label="Cancel mine"
              look={seatEndsAtMs ? 'small' : 'small primary'}
            />
          </Row>
        )}
        {owned && (
          <Row title={owned.name} note="You own this team.">
            <a class="button small" href={paths.home}>
              Manage team
            </a>
          </Row>
        )}
        {!owned && !joined && price && (
          <Row
            title="Pro for your team"
            note={`${formatPrice(price.amountCents, config.currency)} a seat each month, on one invoice.`}
          >
            <a class="button small" href={paths.home}>
              Start a team
            </a>
          </Row>
        )}
      </ul>
    </>
  );
}
