import type { GenericSchema } from 'valibot';
import type { ServerConfig } from '../protocol/config.ts';
import type { LeasePublicKey, LicenseSource, Seat } from '../protocol/license.ts';
import type { Plan } from '../protocol/plans.ts';
import type { AuthType, Intent, PaymentOutcome, Provider } from '../protocol/session.ts';
import type { ClientErrorCode } from './errors.ts';

/** The part of VS Code's SecretStorage that the client needs. */
export interface SecretStore {
  get(key: string): PromiseLike<string | undefined>;
  store(key: string, value: string): PromiseLike<void>;
  delete(key: string): PromiseLike<void>;
}

/** Short texts, never secret, that every window reads afresh. A key is safe as a file name. */
export interface SharedState {
  get(key: string): PromiseLike<string | undefined>;
  set(key: string, value: string): PromiseLike<void>;
}

export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** Runs the callback once after the delay, and returns a function that calls it off. */
export type SetTimer = (callback: () => void, delayMs: number) => () => void;

export interface LicenseClientOptions {
  /** https or loopback. Only its origin counts. */
  serverUrl: string;
  clientId: string;
  secrets: SecretStore;
  /** Lets a window notice that its copy of the secret is out of date. */
  sharedState?: SharedState;
  /** Pins the keys that sign leases. Without any, they are fetched and kept with the session. */
  leasePublicKeys?: readonly LeasePublicKey[];
  fetch?: Fetch;
  /** The wall clock, in ms since the epoch. */
  now?: () => number;
  /** A clock in ms that nobody can set. The default is `performance.now`. */
  monotonicNow?: () => number;
  setTimer?: SetTimer;
  log?: Log;
}

export interface Account {
  userId: string;
  authType: AuthType;
  provider?: Provider;
  /** The user's own text: escape it. */
  displayName?: string;
}

export interface License {
  source: LicenseSource;
  /** The server named a source that is newer than this client. `source` is then `grant`, which has nothing to manage. */
  isSourceUnknown?: true;
  /** The renewal or end date; while a payment is overdue, the end of the grace. */
  expiresAtMs: number | null;
  /** Whether that date is a renewal, and not an end. */
  renews: boolean;
  trial: boolean;
  /** Of a card license. A lifetime one has no `expiresAtMs`. */
  plan?: Plan;
  /** The team in which the user holds a seat. Its name is its owner's text: escape it. */
  team?: Seat;
  /** Until when Pro holds with no further check. */
  leaseEndsAtMs: number;
}

export interface Problem {
  code: ClientErrorCode;
  /** What happened and what to do next, for the user. */
  message: string;
}

interface SignedIn {
  account: Account;
  /** When the server last gave an answer. */
  checkedAtMs: number | null;
}

/** A license file unlocks Pro while it is `valid` or `ending`, whoever is signed in. */
export type LicenseFile =
  | {
      kind: 'valid' | 'ending' | 'ended';
      /** The user's own text: escape it. */
      holder: string;
      endsAtMs: number;
      /** When the holder's plan renews. A file made after that lasts longer. */
      renewsAtMs?: number;
    }
  | { kind: 'unusable'; message: string };

export type LicenseState = AccountState & { file?: LicenseFile };

/** `pro`, `overdue` and `offline` unlock Pro, and only they have a `license`. */
export type AccountState =
  | { kind: 'signedOut'; reason?: Problem }
  | (SignedIn & { kind: 'free' })
  | (SignedIn & { kind: 'pro'; license: License })
  | (SignedIn & { kind: 'overdue'; license: License })
  | (SignedIn & { kind: 'offline'; license: License; problem: Problem })
  | (SignedIn & { kind: 'expired'; source: LicenseSource | null; endedAtMs: number | null })
  /** Could not check. It has no `problem` while a check is still to come. */
  | (SignedIn & { kind: 'unknown'; problem?: Problem });

export interface SignInOptions {
  provider?: Provider;
  intent?: Intent;
  /** What an upgrade buys by card: one of `config().plans`. The default is the month. */
  plan?: Plan;
  deviceName?: string;
  /** Cancels the attempt, also while it is still being set up. */
  signal?: AbortSignal;
}

export interface SignInResult {
  account: Account;
  /** After the first license check. */
  state: LicenseState;
  /** Only words a message: `state` decides. */
  payment?: PaymentOutcome;
}

export interface SignInAttempt {
  /** To open in the browser. */
  url: string;
  /** Rejects with a ClientError such as `cancelled`, `access_denied` or `sign_in_expired`. */
  result: Promise<SignInResult>;
  cancel(): void;
}

/** Its `url` has the code filled in, where the server offers that. */
export interface DeviceSignInAttempt extends SignInAttempt {
  userCode: string;
  /** Where to type the code. */
  verificationUri: string;
  /** By this machine's clock. */
  expiresAtMs: number;
}

export type CallbackResult =
  /** It belonged to a waiting attempt, whose `result` tells how that ends. */
  | { kind: 'signIn' }
  /** A return from a payment page. A fresh license check has begun. */
  | { kind: 'payment'; payment: PaymentOutcome }
  /** Another window's, a repeat, a forgery or an unknown outcome. No session was made or replaced. */
  | { kind: 'ignored' };

export interface ApiRequest<Reply> {
  /** The default is POST with a body, and GET without. */
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  body?: Record<string, unknown>;
  schema: GenericSchema<unknown, Reply>;
  /** `optional` sends the request without a token when nobody is signed in. */
  auth?: 'required' | 'optional';
  signal?: AbortSignal;
}

export interface SignOutResult {
  /** False when the server could not be told. The client tries again later. */
  revoked: boolean;
}

export interface LicenseClient {
  readonly serverOrigin: string;
  /** The key in `secrets` whose change calls for `reload()`. */
  readonly secretKey: string;
  readonly state: LicenseState;
  /** Reads storage and schedules background checks. It waits for no network, and never rejects. */
  start(): Promise<void>;
  /** Reads storage again, after a change to it or on window focus. It never rejects. */
  reload(): Promise<void>;
  onDidChange(listener: (state: LicenseState) => void): { dispose(): void };
  /** From memory alone. */
  isPro(): boolean;
  /** Asks the server; `fresh` makes that ask Stripe or the chain. A failure shows in the state: it never rejects. */
  check(options?: { fresh?: boolean }): Promise<LicenseState>;
  /**
   * Checks until the user is Pro, and for a renewal until the license ends after the given time.
   * Rejects with `cancelled`, `signed_out` or, after an hour, `timeout`.
   */
  waitForLicense(signal?: AbortSignal, options?: { endsAfterMs?: number }): Promise<LicenseState>;
  config(): Promise<ServerConfig>;
  /** Cancels any earlier attempt. Rejects with `redirect_refused` when only the device flow can work. */
  beginSignIn(options: SignInOptions & { redirectUri: string }): Promise<SignInAttempt>;
  beginDeviceSignIn(options?: SignInOptions): Promise<DeviceSignInAttempt>;
  /** Takes the link that came back, or just its query after a `?`. It never throws. */
  handleCallback(url: string): CallbackResult;
  /** Checkout, or for a wallet its payment page. If the server refuses `returnUri`, the page has no link back. */
  checkoutUrl(returnUri?: string, options?: { plan?: Plan }): Promise<string>;
  portalUrl(returnUri?: string): Promise<string>;
  /** It names the user, so that the page can tell when the browser is signed in as another. */
  accountUrl(): string;
  /** A JSON request to a path on the server, as the signed-in user. */
  request<Reply>(path: string, request: ApiRequest<Reply>): Promise<Reply>;
  /** Refreshed if need be. Rejects with `signed_out` when there is no session. */
  getAccessToken(): Promise<string>;
  /** Proves Pro to another server. Rejects with `signed_out`, or with `refused` for a user who is not Pro. */
  getLicenseToken(audience: string): Promise<string>;
  /** The state is `signedOut` at once; the promise also waits for the server. It never rejects. */
  signOut(): Promise<SignOutResult>;
  /** Only a client with `leasePublicKeys` does. */
  readonly takesLicenseFile: boolean;
  /** Takes its text or its bytes, in place of any other file. Rejects with `invalid_license_file` or `storage`. */
  enterLicenseFile(content: string | Uint8Array): Promise<void>;
  removeLicenseFile(): Promise<void>;
  /** Stops the timers, and cancels a sign-in that is under way. */
  dispose(): void;
}
