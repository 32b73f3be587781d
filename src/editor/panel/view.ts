import type { ServerConfig } from '../../client/index.ts';
import { unlocksPro } from '../../client/pro.ts';
import type { PaymentMethod } from '../../protocol/config.ts';
import type { Intent, Provider } from '../../protocol/session.ts';
import { accountLabel, formatDate, present } from '../presentation.ts';
import { withLicenseFile } from './license-file.ts';
import type { Button, IconName, PanelMessage, PanelView } from './messages.ts';
import { offers } from './offers.ts';
import { qrCode } from './qr.ts';
import { type Notice, type PanelState, type Step, signInMethods } from './state.ts';

type SimpleMessage = Exclude<PanelMessage['type'], 'pay' | 'choosePlan' | 'signIn'>;

const notices: Record<Notice, NonNullable<PanelView['notice']>> = {
  cancelled: { icon: 'info', text: 'The payment was cancelled. You are signed in, without Pro.' },
  noLicense: {
    icon: 'info',
    text: 'This account does not have Pro. If you paid with another, sign in to that one.',
  },
  notOpened: {
    icon: 'warning',
    text: 'The page did not open. Allow it when the editor or your browser asks.',
  },
  noLinkBack: {
    icon: 'info',
    text: 'The browser cannot link back to this editor, so a code connects the two.',
  },
  copied: { icon: 'info', text: 'The code is copied.' },
};

const methodLooks: Record<Provider, { label: string; icon: IconName }> = {
  google: { label: 'Continue with Google', icon: 'google' },
  github: { label: 'Continue with GitHub', icon: 'github' },
  twitter: { label: 'Continue with X', icon: 'x' },
  email: { label: 'Continue with email', icon: 'mail' },
  code: { label: 'Continue with a secret code', icon: 'key' },
  near: { label: 'Continue with a NEAR wallet', icon: 'wallet' },
};

function button(look: Button['look'], label: string, type: SimpleMessage, icon?: IconName): Button {
  return { look, label, icon, message: { type } };
}

const back = button('link', 'Back', 'back', 'arrow-left');
const cancel = button('secondary', 'Cancel', 'back');
const useCode = button('link', 'Sign in from another device', 'useCode', 'device-mobile');
const otherAccount = button('link', 'Use another account', 'showSignIn');

function signedInAs({ license }: PanelState): string | undefined {
  return license.kind === 'signedOut' ? undefined : `Signed in as ${accountLabel(license.account)}`;
}

function trouble(screen: string, title: string, lead: string | undefined): PanelView {
  const buttons = [button('primary', 'Try again', 'checkAgain'), button('secondary', 'Close', 'close')];
  return { screen, icon: 'warning', title, lead, buttons };
}

function withConfig({ server }: PanelState, view: (config: ServerConfig) => PanelView): PanelView {
  if (server.kind === 'loaded') return view(server.config);
  if (server.kind === 'failed') return trouble('unreachable', 'Could not reach the server', server.message);
  return { screen: 'loading', icon: 'loading', title: 'Loading…', buttons: [] };
}

function plans(state: PanelState, config: ServerConfig, locale?: string): PanelView {
  const available = offers(config, locale, state.plan);
  const signedOut = state.license.kind === 'signedOut';
  return {
    screen: 'plans',
    icon: 'rocket',
    title: `Upgrade to ${state.productName} Pro`,
    lead: state.reason,
    notice: available.length
      ? undefined
      : { icon: 'warning', text: 'This server takes no payments at present.' },
    features: state.proFeatures,
    offers: available,
    buttons: [
      signedOut ? button('link', 'Already have Pro? Sign in', 'showSignIn') : otherAccount,
      button('link', 'Not now', 'close'),
    ],
    footer: signedInAs(state),
  };
}

function methods(state: PanelState, config: ServerConfig, intent: Intent): PanelView {
  const providers = signInMethods(config, intent);
  const upgrading = intent === 'upgrade';
  return {
    screen: `methods-${intent}`,
    icon: upgrading ? 'credit-card' : 'account',
    title: upgrading ? 'Sign in to pay by card' : `Sign in to ${state.productName}`,
    lead: upgrading
      ? 'Checkout follows in the same browser tab. If your account already has Pro, you skip it.'
      : 'Have Pro? Choose the way you signed in when you paid.',
    methods: providers.map((provider) => ({
      ...methodLooks[provider],
      look: 'secondary',
      message: { type: 'signIn', provider },
    })),
    buttons: [state.step.kind === 'account' ? button('link', 'See plans', 'showPlans') : back, useCode],
    footer: signedInAs(state),
  };
}

function account(state: PanelState, locale?: string): PanelView {
  const { license, productName } = state;
  const { label, advice } = present(license, locale);
  const footer = signedInAs(state);
  const isPro = unlocksPro(license);
  if (license.kind === 'unknown' && !isPro) {
    return license.problem
      ? { ...trouble('unchecked', 'Could not check your license', advice), footer }
      : { screen: 'checking', icon: 'loading', title: 'Checking your license…', buttons: [], footer };
  }
  const prepaidUntilMs =
    'license' in license && license.license.source === 'crypto' ? license.license.expiresAtMs : null;
  const thanks = prepaidUntilMs
    ? `Prepaid until ${formatDate(prepaidUntilMs, locale)}.`
    : 'Everything is unlocked.';
  return {
    screen: 'account',
    icon: 'pass',
    title: isPro ? `You have ${productName} Pro` : 'You are signed in',
    lead: advice ?? (isPro ? `${thanks} Thank you for your support.` : `Your plan: ${label}.`),
    buttons: [
      isPro ? button('primary', 'Done', 'close') : button('primary', 'Upgrade to Pro', 'showPlans'),
      ...(prepaidUntilMs ? [button('secondary', 'Renew', 'renew', 'wallet')] : []),
      otherAccount,
    ],
    footer,
  };
}

function separateAccount(state: PanelState, method: PaymentMethod): PanelView {
  const other = method === 'card' ? 'a card account' : 'a wallet';
  return {
    screen: 'separateAccount',
    icon: 'info',
    title: 'That is a separate account',
    lead: `To pay this way you sign in with ${other}, in place of your present account. Pro then belongs to that account alone.`,
    buttons: [button('primary', `Continue with ${other}`, 'switchAccount'), back],
    footer: signedInAs(state),
  };
}

function waiting(state: PanelState, title: string, lead: string, buttons: Button[]): PanelView {
  const footer = state.reason && 'Keep this tab open: your command continues by itself once you have Pro.';
  return { screen: 'waiting', icon: 'loading', title, lead, buttons, footer };
}

function inBrowser(state: PanelState, step: Extract<Step, { kind: 'browser' | 'checkout' }>): PanelView {
  if (!step.url) return waiting(state, 'One moment…', 'Contacting the server.', [cancel]);
  const buttons = [button('secondary', 'Open the page again', 'openPage', 'link-external'), cancel];
  const title = 'Continue in your browser';
  if (step.kind === 'checkout') return waiting(state, title, 'Waiting for your payment.', buttons);
  const lead = `Waiting for you to sign in${step.choice.intent === 'upgrade' ? ' and pay' : ''}.`;
  return waiting(state, title, lead, [...buttons, useCode]);
}

function device(step: Extract<Step, { kind: 'device' }>, nowMs: number): PanelView {
  return {
    screen: 'device',
    icon: 'device-mobile',
    title: 'Sign in from another device',
    lead: 'Open this page on any device and enter the code, or scan the QR code with your phone.',
    deviceCode: {
      userCode: step.userCode,
      address: step.address,
      qr: qrCode(step.url),
      remainingMs: step.expiresAtMs - nowMs,
      buttons: [
        button('primary', 'Open the page', 'openPage', 'link-external'),
        button('secondary', 'Copy code', 'copyCode', 'copy'),
      ],
    },
    buttons: [cancel],
  };
}

function failed({ message, isLasting }: Extract<Step, { kind: 'failed' }>): PanelView {
  const close = button('secondary', 'Close', 'close');
  return {
    screen: 'failed',
    icon: 'error',
    title: isLasting ? 'The seller has to fix this' : 'That did not work',
    lead: message,
    buttons: isLasting ? [close, back] : [button('primary', 'Try again', 'back'), close],
  };
}

function isForSale(step: Step): boolean {
  if ('isRenewal' in step && step.isRenewal) return false;
  if (step.kind === 'methods') return step.intent === 'upgrade';
  return 'choice' in step ? step.choice.intent === 'upgrade' : step.kind !== 'failed';
}

function stepView(state: PanelState, nowMs: number, locale?: string): PanelView {
  const { step, license } = state;
  // However Pro arrived, someone who has it is never asked to pay.
  if (unlocksPro(license) && isForSale(step)) return account(state, locale);
  switch (step.kind) {
    case 'plans':
      if (license.kind === 'unknown') return account(state, locale);
      return withConfig(state, (config) => plans(state, config, locale));
    case 'account':
      if (license.kind !== 'signedOut') return account(state, locale);
      return withConfig(state, (config) => methods(state, config, 'sign_in'));
    case 'methods':
      return withConfig(state, (config) => methods(state, config, step.intent));
    case 'separateAccount':
      return separateAccount(state, step.method);
    case 'browser':
    case 'checkout':
      return inBrowser(state, step);
    case 'device':
      return device(step, nowMs);
    case 'confirming':
      return waiting(
        state,
        'Waiting for the payment',
        `${step.isRenewal ? 'The time is added' : 'Pro starts'} as soon as it is confirmed. There is no need to pay twice.`,
        [cancel],
      );
    case 'failed':
      return failed(step);
  }
}

function withLegalLinks(view: PanelView, { server }: PanelState): PanelView {
  if (server.kind !== 'loaded' || !(view.offers || view.methods)) return view;
  const { termsUrl, privacyUrl } = server.config;
  const legal = [
    ...(termsUrl ? [button('link', 'Terms', 'openTerms')] : []),
    ...(privacyUrl ? [button('link', 'Privacy', 'openPrivacy')] : []),
  ];
  return { ...view, legal };
}

export function panelView(state: PanelState, nowMs: number, locale?: string): PanelView {
  const view = withLegalLinks(withLicenseFile(stepView(state, nowMs, locale), state, locale), state);
  const { license, notice } = state;
  // A notice about a step would be untrue on a screen that took the step's place.
  if (notice && ['plans', 'waiting', 'device'].includes(view.screen))
    return { ...view, notice: notices[notice] };
  if (view.screen === 'waiting' && license.kind === 'unknown' && license.problem) {
    return { ...view, notice: { icon: 'warning', text: license.problem.message } };
  }
  // Someone who was signed out against their will may have paid, and should read why before any price.
  if (license.kind === 'signedOut' && license.reason && (view.offers || view.methods)) {
    return { ...view, notice: { icon: 'warning', text: license.reason.message } };
  }
  return view;
}
