import type { Account, License, LicenseFile, LicenseState, Problem } from '../client/index.ts';
import { unlocksPro } from '../client/pro.ts';
import type { LicenseSource } from '../protocol/license.ts';
import { providerLabels } from '../protocol/provider-labels.ts';

export type Action =
  | 'connect'
  | 'refresh'
  | 'upgrade'
  | 'renew'
  | 'manageBilling'
  | 'manageAccount'
  | 'disconnect'
  | 'enterLicenseFile'
  | 'removeLicenseFile'
  | 'openSettings'
  | 'reloadWindow';

export interface Fact {
  label: string;
  value: string;
}

/** What every view says about a state. Its strings are raw: each view escapes them for its own markup. */
export interface Presentation {
  /** A codicon's name. */
  icon: string;
  /** Follows the product's name in the status bar. */
  label: string;
  needsAttention: boolean;
  /** What is wrong, and what to do about it. */
  advice?: string;
  facts: Fact[];
  actions: Action[];
}

const sourceLabels: Record<LicenseSource, string> = {
  card: 'Card',
  crypto: 'Crypto, prepaid',
  grant: 'Complimentary',
};

export function accountName({ displayName, userId }: Account): string {
  return displayName?.trim() || userId;
}

export function accountLabel(account: Account): string {
  return accountName(account) + (account.provider ? ` (${providerLabels[account.provider]})` : '');
}

export function formatDate(timeMs: number, locale?: string): string {
  return new Date(timeMs).toLocaleDateString(locale, { dateStyle: 'medium' });
}

function dateFact(label: string, timeMs: number | null, locale?: string): Fact[] {
  if (timeMs === null) return [];
  return [{ label, value: formatDate(timeMs, locale) }];
}

function sourceFact({
  source,
  isSourceUnknown,
}: {
  source: LicenseSource | null;
  isSourceUnknown?: true;
}): Fact[] {
  return source && !isSourceUnknown ? [{ label: 'Source', value: sourceLabels[source] }] : [];
}

function payerFacts(license: License): Fact[] {
  const { team } = license;
  if (!team) return sourceFact(license);
  return [{ label: 'Team', value: team.name + (team.paysAlone ? ' (you also have Pro of your own)' : '') }];
}

/** Only a team's owner reaches its billing, and does so from the account page. */
function isPaidByTeam({ team }: License): boolean {
  return team !== undefined && !team.paysAlone;
}

function termFacts(license: License, locale?: string): Fact[] {
  const { trial, renews, expiresAtMs } = license;
  if (license.plan === 'lifetime') return [...payerFacts(license), { label: 'Ends', value: 'Never' }];
  const label = trial ? 'Trial ends' : renews ? 'Renews' : 'Ends';
  return [...payerFacts(license), ...dateFact(label, expiresAtMs, locale)];
}

function billing(source: LicenseSource | null): Action[] {
  return source === 'card' ? ['manageBilling'] : [];
}

function upkeep(license: License): Action[] {
  const { source } = license;
  if (isPaidByTeam(license)) return [];
  return source === 'crypto' ? ['renew'] : billing(source);
}

function remedy(problem: Problem | undefined): Action[] {
  if (problem?.code === 'stale_window') return ['reloadWindow'];
  return problem?.code === 'invalid_server_url' || problem?.code === 'issuer_mismatch'
    ? ['openSettings']
    : [];
}

function presentSignedOut(reason: Problem | undefined): Presentation {
  const misconfigured = reason?.code === 'invalid_server_url';
  return {
    icon: reason ? 'warning' : 'account',
    label: misconfigured ? 'Check settings' : 'Signed out',
    needsAttention: reason !== undefined,
    advice: reason?.message,
    facts: [{ label: 'Account', value: 'Not signed in' }],
    actions: misconfigured ? remedy(reason) : [...remedy(reason), 'connect', 'upgrade'],
  };
}

function presentPlan(
  state: Exclude<LicenseState, { kind: 'signedOut' }>,
  locale?: string,
): Omit<Presentation, 'needsAttention'> {
  switch (state.kind) {
    case 'free':
      return { icon: 'account', label: 'Free', facts: [], actions: ['upgrade'] };
    case 'pro':
      return {
        icon: 'verified-filled',
        label: 'Pro',
        facts: termFacts(state.license, locale),
        actions: upkeep(state.license),
      };
    case 'overdue':
      return {
        icon: 'warning',
        label: 'Pro (payment overdue)',
        advice: isPaidByTeam(state.license)
          ? "Your team's last payment failed. To keep Pro, ask its owner to pay it."
          : 'The last payment failed. To keep Pro, confirm it or update your card under Manage Billing.',
        facts: [...payerFacts(state.license), ...dateFact('Ends', state.license.expiresAtMs, locale)],
        actions: isPaidByTeam(state.license) ? [] : billing(state.license.source),
      };
    case 'offline':
      return {
        icon: 'debug-disconnect',
        label: 'Pro (offline)',
        advice: state.problem.message,
        facts: [
          ...termFacts(state.license, locale),
          ...dateFact('Works offline until', state.license.leaseEndsAtMs, locale),
        ],
        actions: [...remedy(state.problem), ...upkeep(state.license)],
      };
    case 'expired':
      return {
        icon: 'history',
        label: 'Expired',
        advice: 'Pro has ended. Upgrade to get it back.',
        facts: [...sourceFact(state), ...dateFact('Ended', state.endedAtMs, locale)],
        actions: ['upgrade', ...billing(state.source)],
      };
    case 'unknown':
      // This may well be someone who has paid, so no upgrade is offered.
      return {
        icon: state.problem ? 'question' : 'sync~spin',
        label: state.problem ? 'Could not check' : 'Checking…',
        advice: state.problem?.message,
        facts: [],
        actions: remedy(state.problem),
      };
  }
}

function presentAccount(state: LicenseState, locale?: string): Presentation {
  if (state.kind === 'signedOut') return presentSignedOut(state.reason);
  const plan = presentPlan(state, locale);
  const lastCheck =
    state.checkedAtMs === null
      ? 'Never'
      : new Date(state.checkedAtMs).toLocaleString(locale, { dateStyle: 'medium', timeStyle: 'short' });
  return {
    ...plan,
    needsAttention: state.kind === 'overdue',
    facts: [
      { label: 'Account', value: accountLabel(state.account) },
      { label: 'Plan', value: plan.label },
      ...plan.facts,
      { label: 'Last check', value: lastCheck },
    ],
    actions: ['refresh', ...plan.actions, 'manageAccount', 'disconnect'],
  };
}

export function fileAdvice(file: LicenseFile, locale?: string): string | undefined {
  if (file.kind === 'valid') return undefined;
  if (file.kind === 'unusable') return file.message;
  const { kind, endsAtMs, renewsAtMs } = file;
  const end = `Your license file ${kind === 'ending' ? 'ends' : 'ended'} on ${formatDate(endsAtMs, locale)}.`;
  const renewal =
    kind === 'ending' && renewsAtMs
      ? ` It lasts longest if you get it after your plan renews on ${formatDate(renewsAtMs, locale)}.`
      : '';
  return `${end} Download a new one from your account page.${renewal}`;
}

function fileFacts(file: LicenseFile, locale?: string): Fact[] {
  if (file.kind === 'unusable') return [{ label: 'License file', value: 'Cannot be used' }];
  return [
    { label: 'License file', value: file.holder },
    ...dateFact(file.kind === 'ended' ? 'File ended' : 'File works until', file.endsAtMs, locale),
  ];
}

const fileLabels: Record<LicenseFile['kind'], string> = {
  valid: 'Pro (license file)',
  ending: 'Pro (license file ends soon)',
  ended: 'License file ended',
  unusable: 'Check license file',
};

export function present(state: LicenseState, locale?: string): Presentation {
  const account = presentAccount(state, locale);
  const { file } = state;
  if (!file) return account;
  const advice = fileAdvice(file, locale);
  const facts = [...account.facts, ...fileFacts(file, locale)];
  const actions: Action[] = [...account.actions, 'enterLicenseFile', 'removeLicenseFile'];
  // Beside a lease, the file is only a spare.
  if ('license' in state) return { ...account, advice: account.advice ?? advice, facts, actions };
  return {
    icon: advice ? 'warning' : 'verified-filled',
    label: fileLabels[file.kind],
    needsAttention: advice !== undefined,
    // A check that fails is no news on a machine with no network, until the file stops working.
    advice: account.advice && !unlocksPro(state) ? `${advice} ${account.advice}` : advice,
    facts,
    actions: unlocksPro(state) ? actions.filter((action) => action !== 'upgrade') : actions,
  };
}
