import { isClientError } from '../../client/errors.ts';
import type { LicenseClient, SignInAttempt, SignInResult } from '../../client/index.ts';
import type { PaymentMethod } from '../../protocol/config.ts';
import type { Plan } from '../../protocol/plans.ts';
import type { PaymentOutcome } from '../../protocol/session.ts';
import { messageOf } from '../text.ts';
import type { Log } from '../types.ts';
import type { PanelMessage } from './messages.ts';
import type { ConfigState, Home, Notice, PanelState, SignInChoice, Start, Step } from './state.ts';

export interface FlowHost {
  client: LicenseClient;
  productName: string;
  proFeatures: readonly string[];
  deviceName: string;
  log: Log;
  reason(): string | undefined;
  reportError(error: unknown): void;
  enterLicenseFile(): void;
  linkBack(): Promise<string>;
  openInBrowser(url: string): Promise<boolean>;
  copy(text: string): PromiseLike<void>;
  draw(state: PanelState): void;
  close(): void;
}

/** Leads the user from one step of the panel to the next. */
export interface Flow {
  /** Goes to the first step, unless the user is in the middle of a trip to the browser. */
  start(start: Start): void;
  handle(message: PanelMessage): void;
  paymentReturned(outcome: PaymentOutcome): void;
  isWaiting(): boolean;
  isAwaitingPayment(): boolean;
  redraw(): void;
  dispose(): void;
}

const PAYMENT_FAILED = 'The payment could not be completed. You are signed in, so you can try it again.';

export function createFlow(host: FlowHost): Flow {
  const { client, productName, proFeatures, deviceName } = host;
  let home: Home = 'plans';
  let step: Step = { kind: home };
  let notice: Notice | undefined;
  let server: ConfigState = { kind: 'loading' };
  let picked: Plan | undefined;
  let trip: AbortController | undefined;
  let disposed = false;

  /** A plan that has gone off sale gives way to the month, in the view and in the sale alike. */
  function plan(): Plan | undefined {
    return server.kind === 'loaded' ? server.config.plans?.find(({ id }) => id === picked)?.id : undefined;
  }

  function redraw(): void {
    if (disposed) return;
    host.draw({
      productName,
      proFeatures,
      license: client.state,
      server,
      step,
      plan: plan(),
      notice,
      reason: host.reason(),
      takesLicenseFile: client.takesLicenseFile,
    });
  }

  function show(nextStep: Step, nextNotice?: Notice): void {
    step = nextStep;
    notice = nextNotice;
    redraw();
  }

  /** Ends any trip, and shows a step at which the panel waits for the user. */
  function rest(nextStep: Step, nextNotice?: Notice): void {
    trip?.abort();
    trip = undefined;
    show(nextStep, nextNotice);
  }

  /** Runs one trip to the browser, in place of any other. A trip that was replaced shows nothing more. */
  function travel(work: (signal: AbortSignal) => Promise<void>): void {
    trip?.abort();
    trip = new AbortController();
    const { signal } = trip;
    work(signal).catch((error: unknown) => {
      if (signal.aborted) return;
      if (isClientError(error, 'cancelled')) rest({ kind: home });
      else fail(error);
    });
  }

  function fail(error: unknown): void {
    host.log.warn(`Sign-in or payment failed: ${messageOf(error)}`);
    // A 500 has an error id too, but may pass. A 503 has one only after a refusal that the seller must mend.
    const isLasting = isClientError(error) && error.details.status === 503 && !!error.details.errorId;
    rest({ kind: 'failed', message: messageOf(error), isLasting });
    if (!isClientError(error) || error.details.errorId) host.reportError(error);
  }

  async function loadConfig(): Promise<void> {
    if (server.kind === 'failed') server = { kind: 'loading' };
    redraw();
    try {
      server = { kind: 'loaded', config: await client.config() };
    } catch (error) {
      if (server.kind !== 'loaded') server = { kind: 'failed', message: messageOf(error) };
    }
    redraw();
  }

  /** Not awaited by a trip: the editor may first ask the user, who can also copy the link from there. */
  function openPage(): void {
    const opening = step;
    if (!('url' in opening) || !opening.url) return;
    host.openInBrowser(opening.url).then((opened) => {
      if (step === opening) show(step, opened ? undefined : 'notOpened');
    }, fail);
  }

  function openLink(name: 'termsUrl' | 'privacyUrl'): void {
    const url = server.kind === 'loaded' && server.config[name];
    if (url) host.openInBrowser(url).catch(host.reportError);
  }

  async function awaitPayment(signal: AbortSignal, endsAfterMs?: number): Promise<void> {
    await client.waitForLicense(signal, { endsAfterMs });
    signal.throwIfAborted();
    rest({ kind: 'account' });
  }

  function showUnpaid(outcome: PaymentOutcome | undefined): void {
    if (outcome === 'failed') rest({ kind: 'failed', message: PAYMENT_FAILED });
    else rest({ kind: 'plans' }, outcome === 'cancelled' ? 'cancelled' : 'noLicense');
  }

  async function finishSignIn(
    { intent }: SignInChoice,
    { payment }: SignInResult,
    signal: AbortSignal,
  ): Promise<void> {
    signal.throwIfAborted();
    if (client.isPro() || (intent === 'sign_in' && home === 'account')) return rest({ kind: 'account' });
    // The link does not say why the payment did not start. Asking again gives the reason, or the page.
    if (payment === 'failed') return checkOut();
    // A device gets no word of the payment, which may follow the approval.
    const mayBePaying = intent === 'upgrade' && step.kind === 'device';
    if (payment !== 'paid' && payment !== 'pending' && !mayBePaying) return showUnpaid(payment);
    show({ kind: 'confirming' });
    await awaitPayment(signal);
  }

  function signInWithCode(choice: SignInChoice, why?: Notice): void {
    travel(async (signal) => {
      show({ kind: 'browser', choice });
      const attempt = await client.beginDeviceSignIn({ ...choice, deviceName, signal });
      const { url, userCode, verificationUri: address, expiresAtMs } = attempt;
      if (!signal.aborted) show({ kind: 'device', choice, url, userCode, address, expiresAtMs }, why);
      await finishSignIn(choice, await attempt.result, signal);
    });
  }

  function signIn(choice: SignInChoice): void {
    travel(async (signal) => {
      show({ kind: 'browser', choice });
      let attempt: SignInAttempt;
      try {
        attempt = await client.beginSignIn({
          ...choice,
          deviceName,
          signal,
          redirectUri: await host.linkBack(),
        });
      } catch (error) {
        if (signal.aborted || !isClientError(error, 'redirect_refused')) throw error;
        return signInWithCode(choice, 'noLinkBack');
      }
      if (!signal.aborted) {
        show({ kind: 'browser', choice, url: attempt.url });
        openPage();
      }
      await finishSignIn(choice, await attempt.result, signal);
    });
  }

  function checkOut(isRenewal = false): void {
    travel(async (signal) => {
      show({ kind: 'checkout', isRenewal });
      // A renewal is done when the end date moves, so the date to compare with must be today's.
      const before = isRenewal ? await client.check({ fresh: true }) : client.state;
      const endsAtMs = isRenewal && 'license' in before ? before.license.expiresAtMs : null;
      const url = await client.checkoutUrl(await host.linkBack(), { plan: plan() });
      signal.throwIfAborted();
      show({ kind: 'checkout', url, isRenewal });
      openPage();
      await awaitPayment(signal, endsAtMs ?? undefined);
    });
  }

  function renew(): void {
    const { state } = client;
    // A reminder's button can outlast the wallet's sign-in.
    if (!trip && state.kind !== 'signedOut' && state.account.authType === 'wallet') checkOut(true);
  }

  function signInToPay(method: PaymentMethod): void {
    if (method === 'card') rest({ kind: 'methods', intent: 'upgrade' });
    else signIn({ intent: 'upgrade', provider: 'near' });
  }

  function pay(method: PaymentMethod): void {
    const { state } = client;
    const ownMethod = state.kind !== 'signedOut' && (state.account.authType === 'wallet' ? 'crypto' : 'card');
    if (ownMethod && ownMethod !== method) rest({ kind: 'separateAccount', method });
    else if (ownMethod) checkOut();
    else signInToPay(method);
  }

  function currentChoice(): SignInChoice {
    if ('choice' in step) return step.choice;
    const isUpgrade = step.kind === 'methods' && step.intent === 'upgrade';
    return isUpgrade ? { intent: 'upgrade', plan: plan() } : { intent: 'sign_in' };
  }

  function handle(message: PanelMessage): void {
    switch (message.type) {
      case 'ready':
        redraw();
        break;
      // A second click must not open a second page, so these two count only between trips.
      case 'pay':
        if (!trip && !client.isPro()) pay(message.method);
        break;
      case 'signIn':
        if (!trip) signIn({ ...currentChoice(), provider: message.provider });
        break;
      case 'choosePlan':
        picked = message.plan;
        redraw();
        break;
      case 'renew':
        renew();
        break;
      case 'switchAccount':
        if (step.kind === 'separateAccount') signInToPay(step.method);
        break;
      case 'showPlans':
        home = 'plans';
        rest({ kind: home });
        break;
      case 'showSignIn':
        rest({ kind: 'methods', intent: 'sign_in' });
        break;
      case 'useCode':
        signInWithCode(currentChoice());
        break;
      case 'copyCode':
        if (step.kind === 'device') {
          const copying = step;
          host.copy(step.userCode).then(() => step === copying && show(step, 'copied'), fail);
        }
        break;
      case 'openPage':
        openPage();
        break;
      case 'openTerms':
        openLink('termsUrl');
        break;
      case 'openPrivacy':
        openLink('privacyUrl');
        break;
      case 'checkAgain':
        if (server.kind === 'failed') void loadConfig();
        if (client.state.kind !== 'signedOut') void client.check({ fresh: true });
        break;
      case 'enterLicenseFile':
        host.enterLicenseFile();
        break;
      case 'back':
        rest({ kind: home });
        break;
      case 'close':
        host.close();
        break;
    }
  }

  return {
    start(start) {
      home = start === 'renew' ? 'account' : start;
      if (!trip) show({ kind: home });
      if (start === 'renew') renew();
      void loadConfig();
    },
    handle,
    paymentReturned(outcome) {
      if (step.kind !== 'checkout' && step.kind !== 'confirming') return;
      if (outcome === 'cancelled' || outcome === 'failed') showUnpaid(outcome);
      else show({ kind: 'confirming', isRenewal: step.isRenewal });
    },
    isWaiting: () => trip !== undefined,
    isAwaitingPayment: () => step.kind === 'checkout' || step.kind === 'confirming',
    redraw,
    dispose() {
      disposed = true;
      trip?.abort();
    },
  };
}
