import { providerLabels } from '../../../src/protocol/provider-labels.ts';
import type { Device } from '../../account/devices.ts';
import type { View } from '../../pages/forms.tsx';
import type { StripeConfig } from '../../stripe/config.ts';
import { countOf, formatMoney } from '../pages/format.ts';
import { Ago, Badge, Day, Facts, Panel, Table } from '../pages/parts.tsx';
import { historyOf } from './history.ts';
import type { CardDetails, Profile, WalletDetails } from './profile.ts';

function StripeId({ id, list, stripe }: { id: string; list: string; stripe: StripeConfig | null }): View {
  if (stripe?.apiUrl.hostname !== 'api.stripe.com') return <code>{id}</code>;
  const mode = /^[sr]k_test_/.test(stripe.secretKey) ? 'test/' : '';
  return (
    <a class="id" href={`https://dashboard.stripe.com/${mode}${list}/${encodeURIComponent(id)}`}>
      {id}
    </a>
  );
}

export function Subscriptions({
  details,
  stripe,
}: {
  details: CardDetails;
  stripe: StripeConfig | null;
}): View {
  const { subscriptions, customerId } = details;
  const customer = (id: string): View => <StripeId id={id} list="customers" stripe={stripe} />;
  return (
    <Panel title="Subscription">
      {subscriptions.length === 0 && (
        <p class="muted">
          {customerId ? <>None. Checkout was opened as {customer(customerId)}.</> : 'None.'}
        </p>
      )}
      {subscriptions.map((each) => (
        <Facts
          facts={{
            'Status at Stripe': each.status,
            Price: `${formatMoney(each.monthlyCents, each.currency)} a month`,
            Since: <Day ms={each.startedAtMs} />,
            'Period ends': !each.endedAtMs && <Day ms={each.periodEndsAtMs} />,
            Cancels: !each.endedAtMs && each.cancelsAtMs && <Day ms={each.cancelsAtMs} />,
            'Overdue since': each.overdueSinceMs && <Day ms={each.overdueSinceMs} />,
            Ended: each.endedAtMs && <Day ms={each.endedAtMs} />,
            Subscription: <StripeId id={each.id} list="subscriptions" stripe={stripe} />,
            Customer: customer(each.customerId),
          }}
        />
      ))}
    </Panel>
  );
}

export function Swaps({ swaps }: Pick<WalletDetails, 'swaps'>): View {
  return (
    <Panel title="Swaps">
      <Table
        label="Swaps"
        rows={swaps}
        empty="None."
        columns={{
          Swap: ({ symbol, blockchain, months, depositAddress }) => (
            <>
              {symbol} on {blockchain}, for {countOf(months, 'month')}
              <small>{depositAddress}</small>
            </>
          ),
          Status: ({ status }) => status.toLowerCase().replaceAll('_', ' '),
          Begun: ({ atMs }) => <Day ms={atMs} />,
        }}
      />
    </Panel>
  );
}

export function Identities({ details }: Pick<Profile, 'details'>): View {
  if (details.kind === 'wallet') return <p class="muted">Signs in with the NEAR wallet, and has no email.</p>;
  return (
    <ul class="items">
      {details.identities.map(({ provider, label, verifiedEmail }) => (
        <li>
          <div>
            {providerLabels[provider]}
            <small dir="auto">{label}</small>
          </div>
          {verifiedEmail && <Badge tone="good">Verified</Badge>}
          {!verifiedEmail && provider === 'email' && <Badge tone="plain">Not verified</Badge>}
        </li>
      ))}
    </ul>
  );
}

export function Devices({ devices, nowMs }: { devices: Device[]; nowMs: number }): View {
  if (devices.length === 0) return <p class="muted">Not signed in anywhere.</p>;
  return (
    <ul class="items">
      {devices.map(({ kind, name, provider, lastUsedAtMs }) => (
        <li>
          <div>
            <bdi>{name ?? (kind === 'browser' ? 'Browser' : 'Editor')}</bdi>
            <small>Signed in with {providerLabels[provider]}</small>
          </div>
          <Ago ms={lastUsedAtMs} nowMs={nowMs} />
        </li>
      ))}
    </ul>
  );
}

export function History({ profile, nowMs }: { profile: Profile; nowMs: number }): View {
  const events = historyOf(profile, nowMs);
  return (
    <Panel title="History">
      {events.length === 0 && <p class="muted">Nothing yet.</p>}
      <ol class="items">
        {events.map(({ atMs, text, detail }) => (
          <li>
            <div>
              {text}
              {detail && <small>{detail}</small>}
            </div>
            <Day ms={atMs} />
          </li>
        ))}
      </ol>
    </Panel>
  );
}
