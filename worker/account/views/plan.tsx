import { isLonger, type PlanOffer, planLabels, savingPercent } from '../../../src/protocol/plans.ts';
import type { Config } from '../../core/services.ts';
import { isRunning, type License } from '../../licenses/license.ts';
import type { View } from '../../pages/forms.tsx';
import type { BrowserSession } from '../../sessions/browser-sessions.ts';
import { accountPaths } from '../../users/account-paths.ts';
import type { Overview } from '../overview.ts';
import { type AccountForm, formatDay, formatPrice } from './parts.tsx';

function describe(license: License | null): { name: string; note: string } {
  if (!license) {
    return { name: 'Could not check', note: 'Your license is unchanged. Reload this page in a minute.' };
  }
  if (license.status === 'free') return { name: 'Free', note: 'You have no subscription.' };
  if (isRunning(license) && license.plan === 'lifetime')
    return { name: 'Pro', note: 'Yours for life. Nothing more is charged.' };
  if (license.expiresAtMs === null) return { name: 'Pro', note: 'Complimentary, with no end date.' };
  const day = formatDay(license.expiresAtMs);
  if (license.status === 'expired') return { name: 'Free', note: `Pro ended on ${day}.` };
  if (license.team) {
    const overdue = license.status === 'grace' ? `, whose payment is overdue. It ends on ${day}` : '';
    const end = license.status === 'active' && !license.renews ? `, until ${day}` : '';
    return { name: 'Pro', note: `A seat in ${license.team.name}${overdue}${end}.` };
  }
  if (license.status === 'grace') {
    return {
      name: 'Pro, payment overdue',
      note: `Pay the invoice or update your card by ${day} to keep Pro.`,
    };
  }
  if (license.source === 'grant') return { name: 'Pro', note: `Complimentary until ${day}.` };
  if (license.source === 'crypto') return { name: 'Pro', note: `Prepaid until ${day}.` };
  if (license.trial && !license.renews)
    return { name: 'Pro trial', note: `It ends on ${day}. To go on, open Manage billing.` };
  if (!license.renews) return { name: 'Pro', note: `Cancelled. It runs until ${day}.` };
  return license.trial
    ? { name: 'Pro trial', note: `The first payment is on ${day}.` }
    : { name: 'Pro', note: `Paid ${license.plan === 'year' ? 'yearly ' : ''}by card. It renews on ${day}.` };
}

/** A seat must not hide what its holder pays for. */
function licenseToShow({ license, memberships }: Overview): License | null {
  const paysAlone = license && isRunning(license) && license.team?.paysAlone;
  return (paysAlone && memberships?.ownLicense) || license;
}

interface PlanProps {
  config: Config;
  session: BrowserSession;
  overview: Overview;
  Form: AccountForm;
}

/** Any plan for someone without Pro, and the longer ones for a subscriber. */
function Offers({
  config,
  license,
  Form,
}: {
  config: Config;
  license: License;
  Form: AccountForm;
}): View | null {
  const isPro = isRunning(license);
  const held = isPro && !license.team ? license.plan : undefined;
  const offers = config.plans.filter(({ id }) => !isPro || (held && isLonger(id, held)));
  if (offers.length === 0) return null;
  const label = (offer: PlanOffer): string => {
    const price = formatPrice(offer.amountCents, offer.currency);
    const saving = savingPercent(offer, config.cardPriceCents);
    const terms =
      offer.id === 'lifetime' ? `${price} once, for life` : `${price} ${planLabels[offer.id].per}`;
    return `${isPro ? 'Switch to' : 'Upgrade for'} ${terms}${saving > 0 ? ` (save ${saving}%)` : ''}`;
  };
  const notes = [
    isPro && 'Your subscription ends once the new plan is paid, and its unused time is refunded.',
    config.stripe?.taxMode !== 'none' && 'Any tax is added at checkout.',
  ].filter(Boolean);
  return (
    <>
      <div class="actions">
        {offers.map((offer, index) => (
          <Form action={accountPaths.upgrade}>
            <input type="hidden" name="plan" value={offer.id} />
            <button type="submit" class={isPro ? 'button small' : index > 0 ? 'button' : 'button primary'}>
              {label(offer)}
            </button>
          </Form>
        ))}
      </div>
      {notes.length > 0 && <small>{notes.join(' ')}</small>}
    </>
  );
}

export function Plan({ config, session, overview, Form }: PlanProps): View {
  const { hasBilling } = overview;
  const license = licenseToShow(overview);
  const { name, note } = describe(license);
  const isPro = license !== null && isRunning(license);
  const offers = license && session.authType === 'oauth' && (
    <Offers config={config} license={license} Form={Form} />
  );
  return (
    <div class={isPro ? 'plan pro' : 'plan'}>
      <p>
        <strong>{name}</strong>
        {note}
      </p>
      {!isPro && offers}
      <div class="actions">
        {license && config.near && session.authType === 'wallet' && (
          <a class={isPro ? 'button' : 'button primary'} href="/wallet/pay">
            {isPro ? 'Add more months' : 'Upgrade with USDC'}
          </a>
        )}
        {hasBilling && license?.status === 'grace' && !license.team && (
          <Form action={accountPaths.invoice}>
            <button type="submit" class="button primary">
              Pay the invoice
            </button>
          </Form>
        )}
        {hasBilling && (
          <Form action={accountPaths.billing}>
            <button type="submit" class="button">
              Manage billing
            </button>
          </Form>
        )}
      </div>
      {isPro && offers}
    </div>
  );
}
