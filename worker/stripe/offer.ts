import type Stripe from 'stripe';
import type { Plan } from '../../src/protocol/plans.ts';
import { invalidRequest } from '../core/request.ts';
import { sha256 } from '../core/secrets.ts';
import type { BillingAccount } from './accounts.ts';
import { type Billing, PLAN_METADATA_KEY, USER_METADATA_KEY } from './client.ts';
import type { SoldPrice, StripeConfig } from './config.ts';
import { returnUrl } from './returns.ts';
import { taxParams } from './tax.ts';

type Params = Stripe.Checkout.SessionCreateParams;

export interface Order {
  /** The month, where it is left out. */
  plan?: Plan;
  /** What a team buys. */
  seats?: { price: string; quantity: number };
}

export function priceOf({ prices }: StripeConfig, plan: Plan): SoldPrice {
  const price = prices[plan];
  if (!price) throw invalidRequest(`This server does not sell the plan "${plan}".`);
  return price;
}

function subscriptionParams(
  { trialDays, trialNeedsCard }: StripeConfig,
  metadata: Record<string, string>,
  isFirstPurchase: boolean,
): Params {
  if (!isFirstPurchase || !trialDays) return { subscription_data: { metadata } };
  const trial = { metadata, trial_period_days: trialDays };
  if (trialNeedsCard) return { subscription_data: trial };
  return {
    payment_method_collection: 'if_required',
    // Left to itself, Stripe would send an invoice that nobody pays, which would earn a week of grace.
    subscription_data: { ...trial, trial_settings: { end_behavior: { missing_payment_method: 'cancel' } } },
  };
}

/** The same for every tab and browser of a user, so that they can all share one session. */
export async function offerFor(
  billing: Billing,
  account: Pick<BillingAccount, 'userId' | 'customerId' | 'returnKey'>,
  isFirstPurchase: boolean,
  { plan = 'month', seats }: Order = {},
): Promise<{ terms: string; params: Params }> {
  const { settings } = billing;
  const mode = plan === 'lifetime' ? 'payment' : 'subscription';
  const metadata = {
    [USER_METADATA_KEY]: account.userId,
    ...(plan !== 'month' && { [PLAN_METADATA_KEY]: plan }),
  };
  const params: Params = {
    mode,
    customer: account.customerId ?? undefined,
    client_reference_id: account.userId,
    line_items: [seats ?? { price: priceOf(settings, plan).id, quantity: 1 }],
    allow_promotion_codes: true,
    ...taxParams(settings.taxMode, mode),
    ...(mode === 'payment'
      ? { payment_intent_data: { metadata } }
      : subscriptionParams(settings, metadata, isFirstPurchase && !seats)),
    success_url: returnUrl(billing, account, 'paid'),
    cancel_url: returnUrl(billing, account, 'cancelled'),
  };
  const terms = await sha256(JSON.stringify(params));
  return { terms, params: { ...params, metadata: { ...metadata, terms } } };
}
