import type { Child } from 'hono/jsx';
import type { LicenseSource, LicenseStatus } from '../../../src/protocol/license.ts';
import type { AppContext } from '../../core/services.ts';
import { isAccountId } from '../../near/account-id.ts';
import { csrfToken } from '../../pages/browser.ts';
import { Alert, Field, Form, Submit, type View } from '../../pages/forms.tsx';
import { isTeamId } from '../../users/team-id.ts';
import { userPath, withQuery } from '../pages/format.ts';
import { renderAdminPage } from '../pages/frame.tsx';
import type { Page } from '../pages/paging.ts';
import { Badge, Day, Pager, Panel, Select, Table, type Tone, UserLink } from '../pages/parts.tsx';
import type { LicenseQuery } from './query.ts';
import type { LicenseRow } from './rows.ts';
import type { Matches } from './search.ts';
import type { Unclaimed } from './unclaimed.ts';
import { UnclaimedTable } from './unclaimed-table.tsx';

const PATH = '/admin/licenses';

export const SOURCES: Record<LicenseSource, string> = {
  card: 'Card',
  crypto: 'Crypto',
  grant: 'Complimentary',
};

export function kindOf({ source, userId, teamId }: LicenseRow): string | null {
  if (teamId) return 'Team seat';
  return source && (source === 'card' && isTeamId(userId) ? 'Team' : SOURCES[source]);
}
const STATUSES = { active: 'Active', grace: 'Overdue', expired: 'Expired' };
const TONES: Record<LicenseStatus, Tone> = { active: 'good', grace: 'warn', expired: 'plain', free: 'plain' };

export function StatusBadge({ row: { status, trial } }: { row: LicenseRow }): View {
  if (status === 'active' && trial) return <Badge tone="accent">Trial</Badge>;
  return <Badge tone={TONES[status]}>{status === 'free' ? 'No license' : STATUSES[status]}</Badge>;
}

export function Term({ row: { status, expiresAt, renews } }: { row: LicenseRow }): View | null {
  if (status === 'free') return null;
  if (expiresAt === null) return <span>No end</span>;
  const verbs = { active: renews ? 'Renews' : 'Ends', grace: 'Grace ends', expired: 'Ended' };
  return (
    <span>
      {verbs[status]} <Day ms={expiresAt} />
    </span>
  );
}

function whoElse({ authType, name, email }: LicenseRow): string | null {
  if (authType === 'wallet') return 'NEAR wallet';
  return email === name ? null : (email ?? 'No email');
}

export function LicenseTable(props: { label: string; rows: LicenseRow[]; empty?: Child }): View {
  return (
    <Table
      label={props.label}
      rows={props.rows}
      empty={props.empty}
      columns={{
        User: (row) => (
          <>
            <UserLink user={row} name={row.name} />
            {whoElse(row) && <small>{whoElse(row)}</small>}
          </>
        ),
        Status: (row) => <StatusBadge row={row} />,
        Kind: kindOf,
        Term: (row) => row.source && <Term row={row} />,
      }}
    />
  );
}

export function SearchField({ value }: { value?: string }): View {
  return (
    <Field
      label="Find a user"
      name="q"
      type="search"
      value={value}
      placeholder="Email, name or id"
      required={false}
      maxlength={254}
    />
  );
}

function NoMatch({ q, hasNear }: { q?: string; hasNear: boolean }): View {
  if (!q) return <span>There are no such licenses yet.</span>;
  const userId = q.toLowerCase();
  return (
    <span>
      Nobody matches. A search goes by the beginning of an email, a name or a last name.{' '}
      {hasNear && isAccountId(userId) && /\.|^[\da-f]{64}$/.test(userId) && (
        <a href={userPath({ authType: 'wallet', userId })}>Open the wallet {userId}</a>
      )}
    </span>
  );
}

interface Listing extends Page<LicenseRow>, Matches {
  query: LicenseQuery;
  unclaimed: Unclaimed[];
}

export async function renderLicenses(c: AppContext, listing: Listing): Promise<Response> {
  const { q = '', status = '', source = '', after } = listing.query;
  const filters = { q, status, source };
  const tools = (
    <div class="actions">
      <a class="button" href="/admin/unclaimed">
        Unclaimed
      </a>
      <Form action={`${PATH}/export`} csrf={await csrfToken(c)} hidden={filters}>
        <button type="submit" class="button" disabled={listing.truncated}>
          Export CSV
        </button>
      </Form>
    </div>
  );
  return renderAdminPage(
    c,
    {
      section: 'Licenses',
      title: 'Licenses',
      lead: 'Latest expiry first. A search finds users with no license too.',
      tools,
    },
    <>
      <div class="panel">
        <form class="filters" action={PATH}>
          <SearchField value={q} />
          <Select label="Status" name="status" value={status} options={{ '': 'All', ...STATUSES }} />
          <Select label="Kind" name="source" value={source} options={{ '': 'All', ...SOURCES }} />
          <Submit>Search</Submit>
        </form>
        {listing.truncated && (
          <Alert tone="info" text="Many users match, and only some are shown. Type more." />
        )}
        <LicenseTable
          label="Licenses"
          rows={listing.rows}
          empty={<NoMatch q={q} hasNear={c.var.services.config.near !== null} />}
        />
        <Pager
          first={!!after && withQuery(PATH, filters)}
          next={!!listing.next && withQuery(PATH, { ...filters, after: listing.next })}
        />
      </div>
      {listing.unclaimed.length > 0 && (
        <Panel title="Unclaimed subscriptions that match">
          <UnclaimedTable rows={listing.unclaimed} />
        </Panel>
      )}
    </>,
  );
}
