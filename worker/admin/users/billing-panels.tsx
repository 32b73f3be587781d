import { Form, type View } from '../../pages/forms.tsx';
import type { StripeConfig } from '../../stripe/config.ts';
import type { Payment } from '../../stripe/payments.ts';
import { type EndReason, hasEnded, type Subscription } from '../../stripe/subscription.ts';
import { formatMoney } from '../pages/format.ts';
import { Badge, Day, Facts, Panel, Select } from '../pages/parts.tsx';
import type { CardDetails } from './profile.ts';

const MOST_PAYMENTS = 12;

const END_REASONS: Record<EndReason, string> = {
  refunded: 'Its latest payment was refunded in full',
  disputed: 'Its latest payment was disputed',
  admin: 'The admin cancelled it',
  replaced: 'Stripe had stopped charging it, and the user chose Upgrade',
  moving: 'The user bought a longer plan. The unused time is still to be refunded',
  moved: 'The user bought a longer plan, and any unused time was refunded',
  debit_failed: 'The bank debit for its first payment failed',
  payment_failed: 'Stripe ran out of retries',
};

interface BillingProps {
  details: CardDetails;
  stripe: StripeConfig | null;
}

interface Target {
  path: string;
  csrf: string;
}

function StripeId({ id, list, stripe }: { id: string; list: string; stripe: StripeConfig | null }): View {
  if (stripe?.apiUrl.hostname !== 'api.stripe.com') return <code>{id}</code>;
  const mode = /^[sr]k_test_/.test(stripe.secretKey) ? 'test/' : '';
  return (
    <a class="id" href={`https://dashboard.stripe.com/${mode}${list}/${encodeURIComponent(id)}`}>
      {id}
    </a>
  );
}

function describePrice({ plan, monthlyCents, onceCents, currency }: Subscription): string {
  if (plan === 'lifetime') return `${formatMoney(onceCents, currency)} once, for life. A full refund ends it`;
  return `${formatMoney(monthlyCents, currency)} a month${plan === 'year' ? ', billed yearly' : ''}`;
}

function CancelForm({ id, to }: { id: string; to: Target }): View {
  const options = { period_end: 'At the end of the period', now: 'Now, with no refund' };
  return (
    <Form action={`${to.path}/cancel`} csrf={to.csrf}>
      <input type="hidden" name="subscription" value={id} />
      <Select label="When to end it" id={`when-${id}`} name="when" options={options} />
      <button type="submit" class="button danger">
        Cancel the subscription
      </button>
    </Form>
  );
}

export function Subscriptions({ details, stripe, to }: BillingProps & { to: Target }): View {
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
        <>
          <Facts
            facts={{
              'Status at Stripe': each.status,
              Price: describePrice(each),
              Since: <Day ms={each.startedAtMs} />,
              'Period ends': !each.endedAtMs && each.plan !== 'lifetime' && <Day ms={each.periodEndsAtMs} />,
              Cancels: !each.endedAtMs && each.cancelsAtMs && <Day ms={each.cancelsAtMs} />,
              'Overdue since': each.overdueSinceMs && <Day ms={each.overdueSinceMs} />,
              Ended: each.endedAtMs && <Day ms={each.endedAtMs} />,
              'Why it ended': each.endReason && END_REASONS[each.endReason],
              Subscription: each.plan !== 'lifetime' && (
                <StripeId id={each.id} list="subscriptions" stripe={stripe} />
              ),
              Customer: customer(each.customerId),
            }}
          />
          {stripe && !hasEnded(each) && each.plan !== 'lifetime' && <CancelForm id={each.id} to={to} />}
        </>
      ))}
    </Panel>
  );
}

function describeDispute(status: string): string {
  const kind = status.startsWith('warning_') ? 'Inquiry' : 'Dispute';
  return `${kind}: ${status.replace('warning_', '').replaceAll('_', ' ')}`;
}

function PaymentBadge({ payment }: { payment: Payment }): View {
  const { status, refunded, amount_refunded, currency, disputeStatus } = payment;
  if (refunded) return <Badge tone="warn">Refunded</Badge>;
  if (disputeStatus) return <Badge tone={disputeStatus === 'won' ? 'plain' : 'bad'}>Disputed</Badge>;
  if (amount_refunded > 0)
    return <Badge tone="warn">{formatMoney(amount_refunded, currency)} refunded</Badge>;
  if (status === 'succeeded') return <Badge tone="good">Paid</Badge>;
  return <Badge tone="plain">{status === 'failed' ? 'Failed' : 'Pending'}</Badge>;
}

export function Payments({ details: { payments }, stripe }: BillingProps): View | null {
  if (!stripe || payments?.length === 0) return null;
  return (
    <Panel title="Payments">
      {!payments && <p class="muted">Stripe could not be asked for the payments.</p>}
      <ol class="items">
        {payments?.slice(0, MOST_PAYMENTS).map((payment) => (
          <li>
            <div>
              {formatMoney(payment.amount, payment.currency)} <PaymentBadge payment={payment} />
              {payment.disputeStatus && <small>{describeDispute(payment.disputeStatus)}</small>}
              <small>
                <StripeId id={payment.payment_intent ?? payment.id} list="payments" stripe={stripe} />
              </small>
            </div>
            <Day ms={payment.created} />
          </li>
        ))}
      </ol>
      {payments && payments.length > MOST_PAYMENTS && (
        <p class="muted">Older ones are in Stripe's dashboard.</p>
      )}
    </Panel>
  );
}
