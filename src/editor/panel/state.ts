import type { LicenseState, ServerConfig } from '../../client/index.ts';
import type { PaymentMethod } from '../../protocol/config.ts';
import type { Plan } from '../../protocol/plans.ts';
import type { Intent, Provider } from '../../protocol/session.ts';

/** `account` shows who is signed in, or the ways to sign in. */
export type Home = 'plans' | 'account';
export type Start = Home | 'renew';

export interface SignInChoice {
  intent: Intent;
  provider?: Provider;
  plan?: Plan;
}

export type Step =
  | { kind: Home }
  | { kind: 'methods'; intent: Intent }
  /** Paying this way means signing in to another account than the present one. */
  | { kind: 'separateAccount'; method: PaymentMethod }
  /** The steps with a `url` lack it while the server is still being asked. */
  | { kind: 'browser'; choice: SignInChoice; url?: string }
  | {
      kind: 'device';
      choice: SignInChoice;
      url: string;
      userCode: string;
      address: string;
      expiresAtMs: number;
    }
  | { kind: 'checkout'; url?: string; isRenewal?: boolean }
  /** The browser's part may be over, but the server has not yet seen a payment. */
  | { kind: 'confirming'; isRenewal?: boolean }
  | { kind: 'failed'; message: string; isLasting?: boolean };

export type Notice = 'cancelled' | 'noLicense' | 'notOpened' | 'noLinkBack' | 'copied';

export type ConfigState =
  { kind: 'loading' } | { kind: 'failed'; message: string } | { kind: 'loaded'; config: ServerConfig };

export interface PanelState {
  productName: string;
  proFeatures: readonly string[];
  license: LicenseState;
  server: ConfigState;
  step: Step;
  /** The plan by card that the user has picked. */
  plan?: Plan;
  notice?: Notice;
  /** Why a command is waiting for Pro, if one is. */
  reason?: string;
  takesLicenseFile?: boolean;
}

/** A wallet pays in crypto and gives no email; every other account pays by card. */
export function paymentMethodOf(provider: Provider): PaymentMethod {
  return provider === 'near' ? 'crypto' : 'card';
}

export function signInMethods(config: ServerConfig, intent: Intent): Provider[] {
  return config.signInMethods.filter((each) => intent === 'sign_in' || paymentMethodOf(each) === 'card');
}

/** A way to pay is of no use without a way to sign in that leads to it. */
export function paymentMethods(config: ServerConfig): PaymentMethod[] {
  return config.paymentMethods.filter((method) =>
    config.signInMethods.some((provider) => paymentMethodOf(provider) === method),
  );
}
