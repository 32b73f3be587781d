import type Stripe from 'stripe';

// Each object has the members of Stripe's own that the stand-in keeps true, under the SDK's types.
type Stored<Full, Keys extends keyof Full> = Pick<Full, Keys | Extract<keyof Full, CommonKey>>;
type CommonKey = 'id' | 'object' | 'created' | 'livemode' | 'metadata';

export type Product = Stored<Stripe.Product, 'name' | 'description' | 'active'> & { tax_code?: string };

export type Price = Stored<
  Stripe.Price,
  'active' | 'currency' | 'lookup_key' | 'recurring' | 'type' | 'unit_amount'
> & { product: string; tax_behavior?: 'inclusive' | 'exclusive' | 'unspecified' };

export type Customer = Stored<Stripe.Customer, 'email' | 'name'> & {
  /** Negative for a credit, which the next invoices use up. */
  balance?: number;
};

export type SubscriptionItem = Stored<
  Stripe.SubscriptionItem,
  'current_period_start' | 'current_period_end' | 'quantity' | 'subscription'
> & { price: Price };

export type Subscription = Stored<
  Stripe.Subscription,
  | 'status'
  | 'currency'
  | 'start_date'
  | 'cancel_at'
  | 'cancel_at_period_end'
  | 'canceled_at'
  | 'ended_at'
  | 'trial_start'
  | 'trial_end'
  | 'status_details'
  | 'cancellation_details'
> &
  Partial<Pick<Stripe.Subscription, 'managed_payments' | 'default_payment_method' | 'trial_settings'>> & {
    customer: string;
    latest_invoice: string | null;
    items: Stripe.ApiList<SubscriptionItem> & OneItem;
    /** It waits for the payment of the latest invoice. */
    pending_update?: { expires_at: number; subscription_items: [SubscriptionItem] } | null;
  };
type OneItem = { data: [SubscriptionItem] };

export type Invoice = Stored<
  Stripe.Invoice,
  | 'status'
  | 'status_transitions'
  | 'billing_reason'
  | 'currency'
  | 'amount_due'
  | 'amount_paid'
  | 'status_details'
  | 'attempt_count'
  | 'auto_advance'
  | 'automatically_finalizes_at'
  | 'next_payment_attempt'
  | 'parent'
> & {
  customer: string;
  starting_balance?: number;
  lines?: { data: { period: { start: number; end: number } }[] };
};

export type InvoicePayment = Stored<
  Stripe.InvoicePayment,
  'amount_paid' | 'amount_requested' | 'currency' | 'is_default' | 'status'
> & { invoice: string; payment: { type: 'payment_intent'; payment_intent: string } };

export type PaymentIntent = Stored<Stripe.PaymentIntent, 'amount' | 'currency' | 'status'> & {
  customer: string;
  latest_charge: string | null;
};

export type Charge = Stored<
  Stripe.Charge,
  'amount' | 'amount_refunded' | 'currency' | 'disputed' | 'paid' | 'refunded' | 'status'
> & { customer: string; payment_intent: string };

type OfCharge = { charge: string; payment_intent: string };
export type Refund = Stored<Stripe.Refund, 'amount' | 'currency' | 'status'> & OfCharge;
export type Dispute = Stored<Stripe.Dispute, 'amount' | 'currency' | 'reason' | 'status'> & OfCharge;

/** What the bank answers when Stripe charges the card with its holder away. */
export type Card = 'works' | 'declines' | 'needs-authentication';

/** What an operator chooses in Stripe's dashboard, or finds chosen. */
export interface AccountSettings {
  /** Whether a Checkout Session that does not say is sold with Managed Payments. */
  managedPayments: boolean;
  afterRetries: 'past_due' | 'unpaid' | 'cancel' | 'pause';
  writesOffAfterRetries: boolean;
  pausesAtFirstFailure: boolean;
  /** Whether paying the invoice that paused a subscription resumes it. */
  resumesWhenPaid: boolean;
}

export type CheckoutSession = Stored<
  Stripe.Checkout.Session,
  | 'mode'
  | 'status'
  | 'payment_status'
  | 'allowed_payment_method_types'
  | 'managed_payments'
  | 'client_reference_id'
  | 'customer_email'
  | 'success_url'
  | 'cancel_url'
  | 'expires_at'
> & {
  customer: string | null;
  subscription: string | null;
  payment_intent?: string | null;
  total_details?: { amount_discount: number };
};

export type PortalSession = Stored<Stripe.BillingPortal.Session, 'customer' | 'return_url'>;

export type PortalConfiguration = Stored<Stripe.BillingPortal.Configuration, 'active' | 'is_default'> & {
  features: { subscription_cancel: { enabled: boolean; mode: 'at_period_end' | 'immediately' } };
};

export type WebhookEndpoint = Stored<
  Stripe.WebhookEndpoint,
  'url' | 'enabled_events' | 'status' | 'api_version' | 'description'
>;

export type SandboxEvent = Stored<Stripe.Event, 'api_version'> & {
  type: Stripe.Event.Type;
  data: { object: object };
};

/** What a subscription is made from. */
export interface Order {
  priceId: string;
  quantity: number;
  trialDays: number;
  /** Checkout asks for no card while nothing is due. */
  skipsCard?: boolean;
  endsWithoutCard?: boolean;
  takesCodes?: boolean;
  /** Off the first payment, by a promotion code. */
  percentOff?: number;
  isManaged?: boolean;
  isTaxed?: boolean;
  /** The money comes days later, or not at all. */
  isDebit?: boolean;
  metadata: Record<string, string>;
}

export interface SavedReply {
  request: string;
  status: number;
  body: string;
  created: number;
}

/** Plain JSON. Every list is oldest first. */
export interface StripeSandboxState {
  version: 1;
  settings: AccountSettings;
  products: Product[];
  prices: Price[];
  customers: Customer[];
  deletedCustomerIds: string[];
  cardsByCustomer: Record<string, Card>;
  checkoutSessions: CheckoutSession[];
  ordersBySession: Record<string, Order>;
  subscriptions: Subscription[];
  invoices: Invoice[];
  invoicePayments: InvoicePayment[];
  paymentIntents: PaymentIntent[];
  charges: Charge[];
  refunds: Refund[];
  disputes: Dispute[];
  portalSessions: PortalSession[];
  percentsByPromotionCode?: Record<string, number>;
  /** Those made through the API. The dashboard's default is always there. */
  portalConfigurations?: PortalConfiguration[];
  webhookEndpoints: WebhookEndpoint[];
  undeliveredEvents: SandboxEvent[];
  repliesByIdempotencyKey: Record<string, SavedReply>;
}

/** One Stripe account, as every part of the stand-in sees it. */
export interface Account {
  state: StripeSandboxState;
  baseUrl: string;
  nowSeconds(): number;
}

export const SANDBOX_PRICE_ID = 'price_sandbox_monthly';
export const API_VERSION: Stripe.LatestApiVersion = '2026-12-16.endive';
export const DAY_SECONDS = 86_400;

export function newId(prefix: string): string {
  return `${prefix}_${crypto.randomUUID().replaceAll('-', '')}`;
}

/** The members that every new object starts with. */
export function newObject<const Name extends string>(
  account: Account,
  prefix: string,
  object: Name,
): { id: string; object: Name; created: number; livemode: false } {
  return { id: newId(prefix), object, created: account.nowSeconds(), livemode: false };
}

export function recurring(interval: 'month' | 'year'): Stripe.Price.Recurring {
  return { interval, interval_count: 1, meter: null, trial_period_days: null, usage_type: 'licensed' };
}

export function seedState(created: number): StripeSandboxState {
  const common = { created, livemode: false, metadata: {}, active: true };
  const product = 'prod_sandbox_pro';
  return {
    version: 1,
    settings: {
      managedPayments: false,
      afterRetries: 'past_due',
      writesOffAfterRetries: false,
      pausesAtFirstFailure: false,
      resumesWhenPaid: true,
    },
    products: [{ ...common, id: product, object: 'product', name: 'SpecFlow Pro', description: null }],
    prices: [
      {
        ...common,
        id: SANDBOX_PRICE_ID,
        object: 'price',
        product,
        currency: 'usd',
        unit_amount: 500,
        lookup_key: null,
        type: 'recurring',
        recurring: recurring('month'),
      },
    ],
    customers: [],
    deletedCustomerIds: [],
    cardsByCustomer: {},
    checkoutSessions: [],
    ordersBySession: {},
    subscriptions: [],
    invoices: [],
    invoicePayments: [],
    paymentIntents: [],
    charges: [],
    refunds: [],
    disputes: [],
    portalSessions: [],
    webhookEndpoints: [],
    undeliveredEvents: [],
    repliesByIdempotencyKey: {},
  };
}
