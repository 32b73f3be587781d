import Stripe from 'stripe';
import * as v from 'valibot';
import { SECOND_MS } from '../../src/protocol/time.ts';
import { HttpError } from '../core/http-error.ts';
import type { Services } from '../core/services.ts';
import { type Refusal, RefusedError, recordRefusal } from '../errors/refusals.ts';
import type { StripeConfig } from './config.ts';
import { createStripe } from './sdk.ts';

/** The metadata key that marks a customer, session or subscription as one user's. */
export const USER_METADATA_KEY = 'specflow_user_id';
export const PLAN_METADATA_KEY = 'specflow_plan';

const TIMEOUT_MS = 4 * SECOND_MS;
const SPARE_IDEMPOTENCY_KEYS = 5;

export interface Billing extends Services {
  stripe: Stripe;
  settings: StripeConfig;
}

export function stripeSettings({ config }: Services): StripeConfig {
  if (config.stripe) return config.stripe;
  throw new HttpError(503, 'not_configured', 'This server does not take card payments.');
}

export function connectBilling(services: Services): Billing {
  const settings = stripeSettings(services);
  return { ...services, stripe: createStripe(settings, services.fetch, TIMEOUT_MS), settings };
}

/** The cause of a failure where Stripe answers, but for another account or mode than the database's. */
export class WrongAccountError extends Error {}

const ADVICE_BY_STATUS: Record<number, string> = {
  400: 'Mend what Stripe names, in its dashboard or in the settings, and run "specflow doctor".',
  401: "Set STRIPE_SECRET_KEY to a key from Stripe's dashboard.",
  403: "Give the restricted key the permission that Stripe names, in Stripe's dashboard.",
};

/** What Stripe will go on saying until the operator acts. Nothing for an outage, a rate limit or a lost race. */
export function lastingRefusal(cause: unknown): Refusal | undefined {
  const service = 'Stripe';
  if (cause instanceof WrongAccountError) {
    return {
      service,
      reason: cause.message,
      advice: 'See that STRIPE_SECRET_KEY is of the right account and mode.',
    };
  }
  if (!(cause instanceof Stripe.errors.StripeError)) return undefined;
  const advice = ADVICE_BY_STATUS[cause.statusCode ?? 0];
  const willPass = cause.code === 'rate_limit' || cause.rawType === 'idempotency_error';
  const wasDeletedMeanwhile = cause.code === 'resource_missing' && cause.param === 'customer';
  if (!advice || willPass || wasDeletedMeanwhile) return undefined;
  // Stripe's words about a key quote part of it.
  return { service, advice, reason: cause.message.replace(/\b[sr]k_[\w*]+/g, 'STRIPE_SECRET_KEY') };
}

function failureMessage(cause: unknown, errorId: string | undefined): string {
  const refused = 'Stripe, which handles payments, refused the request.';
  if (errorId) return new RefusedError(refused, errorId).message;
  if (lastingRefusal(cause)) return `${refused} This server's operator has to mend that.`;
  return 'Stripe, which handles payments, could not be used just now. Try again in a minute.';
}

/** Stripe gave no usable answer. It has an `errorId` once a lasting refusal has been recorded. */
export class StripeFailure extends HttpError {
  constructor(cause: unknown, errorId?: string) {
    const code = errorId ? 'server_error' : 'temporarily_unavailable';
    super(503, code, failureMessage(cause, errorId), { cause, errorId, retryAfterSeconds: 60 });
  }
}

/** Records a lasting refusal for the operator, once, and gives the error to throw in its place. */
export async function reportRefusal(services: Services, error: unknown): Promise<unknown> {
  if (!(error instanceof StripeFailure) || error.errorId) return error;
  const refusal = lastingRefusal(error.cause);
  return refusal ? new StripeFailure(error.cause, await recordRefusal(services, refusal)) : error;
}

/** The way to run a task at Stripe: a refusal that the task does not expect and handle reaches the operator. */
export async function withBilling<Result>(
  services: Services,
  task: (billing: Billing) => Promise<Result>,
): Promise<Result> {
  try {
    return await task(connectBilling(services));
  } catch (error) {
    throw await reportRefusal(services, error);
  }
}

/** Every reply goes through a schema, because the SDK takes a gateway's error for a success. */
export async function ask<Schema extends v.GenericSchema>(
  schema: Schema,
  call: Promise<unknown>,
): Promise<v.InferOutput<Schema>> {
  try {
    return v.parse(schema, await call);
  } catch (cause) {
    const failure = new StripeFailure(cause);
    // Never the message: Stripe's own may quote a key or an email address.
    const { type = 'UnreadableReply', statusCode, code, param, requestId } = refusalOf(failure) ?? {};
    console.warn('A call to Stripe failed', { type, statusCode, code, param, requestId });
    throw failure;
  }
}

/** What Stripe itself said, if the error is its answer. */
export function refusalOf(error: unknown): Stripe.errors.StripeError | undefined {
  const cause = error instanceof StripeFailure ? error.cause : undefined;
  return cause instanceof Stripe.errors.StripeError ? cause : undefined;
}

export function isMissing(error: unknown): boolean {
  return refusalOf(error)?.code === 'resource_missing';
}

export function isMissingCustomer(error: unknown): boolean {
  return isMissing(error) && refusalOf(error)?.param === 'customer';
}

/**
 * Creates one object for all who share `key`, racing or retrying. Stripe replays even a failure for a day,
 * which would keep the user from paying: a key that is spoilt so gives way to the next.
 */
export async function createOnce<Created>(
  key: string,
  create: (options: Stripe.RequestOptions) => Promise<Created>,
): Promise<Created> {
  for (let spare = 0; spare < SPARE_IDEMPOTENCY_KEYS; spare++) {
    try {
      return await create({ idempotencyKey: `${key}:${spare}` });
    } catch (error) {
      const refusal = refusalOf(error);
      const isReplay = refusal?.headers?.['idempotent-replayed'] === 'true';
      if (!isReplay && refusal?.rawType !== 'idempotency_error') throw error;
    }
  }
  return create({});
}

export const CreatedSchema = v.object({ id: v.string() });

/** Stripe counts in seconds. */
export const TimeSchema = v.pipe(
  v.number(),
  v.transform((seconds) => seconds * SECOND_MS),
);

/** Walks a list, newest first, asking for the next page only when it is reached. */
export async function* listAll<Item extends { id: string }>(
  item: v.GenericSchema<unknown, Item>,
  list: (page: Stripe.PaginationParams) => Promise<unknown>,
): AsyncGenerator<Item> {
  const PageSchema = v.object({ data: v.array(item), has_more: v.boolean() });
  let cursor: string | undefined;
  do {
    const page = await ask(PageSchema, list({ limit: 100, starting_after: cursor }));
    yield* page.data;
    cursor = page.has_more ? page.data.at(-1)?.id : undefined;
  } while (cursor);
}
