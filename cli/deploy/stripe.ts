// Each step first looks for what an earlier run made, so that none makes a second of anything.
import Stripe from 'stripe';
import * as v from 'valibot';
import { CommandError } from '../../host/errors.ts';
import type { Settings } from '../../host/runtime.ts';
import { missingEvents, WEBHOOK_EVENTS, WEBHOOK_PATH } from '../../worker/stripe/events.ts';
import { intervalOf, type PriceOnSale, pricesNamedBy } from '../../worker/stripe/prices.ts';
import { createStripe } from '../../worker/stripe/sdk.ts';
import { PRODUCT_TAX_CODE } from '../../worker/stripe/tax.ts';
import type { Deployment } from '../remote/record.ts';

/** The metadata key that marks what a deployment made, with its name. */
const MARK = 'specflow_deployment';
const TIMEOUT_MS = 30_000;

const MadeSchema = v.object({ id: v.string(), metadata: v.nullable(v.record(v.string(), v.string())) });
const PriceSchema = v.object({
  ...MadeSchema.entries,
  product: v.string(),
  active: v.boolean(),
  lookup_key: v.nullable(v.string()),
  tax_behavior: v.nullish(v.string(), 'unspecified'),
});
type Price = v.InferOutput<typeof PriceSchema>;
const ProductSchema = v.object({ id: v.string(), tax_code: v.nullish(v.string()) });
const EndpointSchema = v.object({
  ...MadeSchema.entries,
  url: v.string(),
  status: v.string(),
  enabled_events: v.array(v.string()),
});
type Endpoint = v.InferOutput<typeof EndpointSchema>;

export interface StripeSetup {
  secretKey: string;
  plain: Settings;
  deployment: Deployment & { url: string };
  /** Whether the Worker or the operator has the secret of an endpoint already. */
  hasWebhookSecret: boolean;
  save(changes: Partial<Deployment>): void;
}

async function everything<Item>(
  list: AsyncIterable<unknown>,
  schema: v.GenericSchema<unknown, Item>,
): Promise<Item[]> {
  const items: Item[] = [];
  for await (const item of list) items.push(v.parse(schema, item));
  return items;
}

function taxModeOf({ plain }: StripeSetup): string {
  return plain.TAX_MODE?.trim().toLowerCase() || 'none';
}

/** The lookup keys of release 0.1.0 call the month "monthly". */
function lookupKeyOf(deploymentName: string, { name, amountCents }: PriceOnSale): string {
  return `${deploymentName}_${name === 'month' ? 'monthly' : name}_${amountCents}_usd`;
}

/** Tax comes on top of the price. Stripe lets that be said once, and what an operator has chosen stays. */
async function prepareTax(stripe: Stripe, prices: Price[]): Promise<void> {
  for (const { id, tax_behavior } of prices) {
    if (tax_behavior === 'unspecified')
      v.parse(PriceSchema, await stripe.prices.update(id, { tax_behavior: 'exclusive' }));
  }
  for (const id of new Set(prices.map(({ product }) => product))) {
    if (v.parse(ProductSchema, await stripe.products.retrieve(id)).tax_code) continue;
    v.parse(ProductSchema, await stripe.products.update(id, { tax_code: PRODUCT_TAX_CODE }));
  }
}

/** A price cannot change at Stripe, so each amount has its own, all of one product. Resolves to their settings. */
async function ensurePrices(stripe: Stripe, setup: StripeSetup): Promise<Settings> {
  const { plain, deployment } = setup;
  const wanted = pricesNamedBy(plain);
  const given = Object.fromEntries(
    wanted.flatMap(({ idSetting }) => (plain[idSetting] ? [[idSetting, plain[idSetting]]] : [])),
  );
  const missing = wanted.filter(({ idSetting }) => !given[idSetting]);
  if (missing.length === 0) return given;
  // Stripe lists archived prices only when it is asked for them.
  const prices = [
    ...(await everything(stripe.prices.list({ active: true, limit: 100 }), PriceSchema)),
    ...(await everything(stripe.prices.list({ active: false, limit: 100 }), PriceSchema)),
  ];
  const isOurs = ({ metadata }: Price): boolean => metadata?.[MARK] === deployment.name;
  let product = (prices.find(({ id }) => id === plain.STRIPE_PRICE_ID) ?? prices.find(isOurs))?.product;
  const ensured = new Map<string, Price>();
  for (const sold of missing) {
    const lookupKey = lookupKeyOf(deployment.name, sold);
    const interval = intervalOf(sold.plan);
    const price = v.parse(
      PriceSchema,
      prices.find(({ lookup_key }) => lookup_key === lookupKey) ??
        (await stripe.prices.create({
          currency: 'usd',
          unit_amount: sold.amountCents,
          recurring: interval && { interval },
          lookup_key: lookupKey,
          metadata: { [MARK]: deployment.name },
          ...(product ? { product } : { product_data: { name: `${plain.PRODUCT_NAME ?? 'SpecFlow'} Pro` } }),
        })),
    );
    if (!price.active) v.parse(PriceSchema, await stripe.prices.update(price.id, { active: true }));
    product ??= price.product;
    ensured.set(sold.idSetting, price);
  }
  if (taxModeOf(setup) !== 'none') await prepareTax(stripe, [...ensured.values()]);
  return { ...given, ...Object.fromEntries([...ensured].map(([setting, { id }]) => [setting, id])) };
}

/** One of our own, because the account's default can only be made in the dashboard, and may serve other products. */
async function ensurePortal(stripe: Stripe, setup: StripeSetup): Promise<string> {
  const { name } = setup.deployment;
  const takesTaxIds = taxModeOf(setup) === 'stripe';
  const customer_update: Stripe.BillingPortal.ConfigurationCreateParams.Features.CustomerUpdate = {
    enabled: true,
    allowed_updates: takesTaxIds ? ['email', 'address', 'name', 'tax_id'] : ['email', 'address'],
  };
  const { configurations } = stripe.billingPortal;
  const portals = await everything(configurations.list({ active: true, limit: 100 }), MadeSchema);
  const found = portals.find(({ metadata }) => metadata?.[MARK] === name);
  if (found && takesTaxIds)
    v.parse(MadeSchema, await configurations.update(found.id, { features: { customer_update } }));
  if (found) return found.id;
  const made = await configurations.create({
    metadata: { [MARK]: name },
    features: {
      customer_update,
      invoice_history: { enabled: true },
      payment_method_update: { enabled: true },
      subscription_cancel: { enabled: true, mode: 'at_period_end' },
    },
  });
  return v.parse(MadeSchema, made).id;
}

async function mendEndpoint(stripe: Stripe, endpoint: Endpoint, url: string): Promise<void> {
  const missing = missingEvents(endpoint.enabled_events);
  const isComplete = missing.length === 0;
  if (isComplete && endpoint.url === url && endpoint.status === 'enabled') return;
  const enabled_events = isComplete
    ? undefined
    : [...(endpoint.enabled_events as typeof missing), ...missing];
  const changes = { url, disabled: false, enabled_events };
  v.parse(EndpointSchema, await stripe.webhookEndpoints.update(endpoint.id, changes));
}

async function ensureWebhook(stripe: Stripe, setup: StripeSetup): Promise<void> {
  const { deployment, hasWebhookSecret, save } = setup;
  const { name, webhookEndpointId, requestedWebhookUrl, secrets } = deployment;
  const url = deployment.url + WEBHOOK_PATH;
  const endpoints = await everything(stripe.webhookEndpoints.list({ limit: 100 }), EndpointSchema);
  const found =
    endpoints.find(({ id }) => id === webhookEndpointId) ??
    endpoints.find((each) => each.url === url) ??
    endpoints.find((each) => each.url === requestedWebhookUrl);

  if (found && (hasWebhookSecret || (found.id === webhookEndpointId && secrets.STRIPE_WEBHOOK_SECRET))) {
    // A secret that was kept for another endpoint is of no use for this one.
    const { STRIPE_WEBHOOK_SECRET: _, ...others } = secrets;
    if (found.id !== webhookEndpointId) save({ webhookEndpointId: found.id, secrets: others });
    return mendEndpoint(stripe, found, url);
  }
  if (hasWebhookSecret) {
    throw new CommandError(
      `STRIPE_WEBHOOK_SECRET is set, but the account and mode of STRIPE_SECRET_KEY have no endpoint ${url}. ` +
        'Nothing at Stripe was changed. If this key is the right one, take STRIPE_WEBHOOK_SECRET out of deploy.env, ' +
        `run "npx wrangler secret delete NAME --name ${name}" for both secrets, and deploy again.`,
    );
  }
  if (found && found.metadata?.[MARK] !== name) {
    throw new CommandError(
      `Stripe already has an endpoint ${url}. Put its signing secret into deploy.env as STRIPE_WEBHOOK_SECRET, or delete it in Stripe's dashboard.`,
    );
  }
  // Its secret came in a reply that was lost, and Stripe will not tell it again.
  if (found) v.parse(v.object({ deleted: v.literal(true) }), await stripe.webhookEndpoints.del(found.id));
  save({ requestedWebhookUrl: url });
  const made = await stripe.webhookEndpoints.create({
    url,
    enabled_events: [...WEBHOOK_EVENTS],
    metadata: { [MARK]: name },
  });
  const { id, secret } = v.parse(v.object({ id: v.string(), secret: v.string() }), made);
  save({ webhookEndpointId: id, secrets: { ...secrets, STRIPE_WEBHOOK_SECRET: secret } });
}

function explain(error: unknown): unknown {
  if (error instanceof Stripe.errors.StripeError) {
    // Stripe's words about a key quote part of it.
    const reason = error.message.replace(/\b[sr]k_\S+/g, 'STRIPE_SECRET_KEY');
    return new CommandError(`Stripe could not be set up: ${reason}`);
  }
  // The SDK takes a gateway's error for a success, and then misses the list in it.
  const isUnreadable =
    error instanceof v.ValiError || (error instanceof Error && /Stripe API response/.test(error.message));
  return isUnreadable ? new CommandError('Stripe gave no usable answer. Run this again.') : error;
}

/** Resolves to the plain settings that point the Worker at the prices and the portal. */
export async function setUpStripe(setup: StripeSetup): Promise<Settings> {
  const { plain, secretKey } = setup;
  const apiUrl = new URL(plain.STRIPE_API_URL ?? 'https://api.stripe.com');
  const stripe = createStripe({ secretKey, apiUrl }, fetch, TIMEOUT_MS);
  try {
    // First, because it notices a key of another account or mode than the Worker's.
    await ensureWebhook(stripe, setup);
    return {
      ...(await ensurePrices(stripe, setup)),
      STRIPE_PORTAL_CONFIGURATION_ID:
        plain.STRIPE_PORTAL_CONFIGURATION_ID ?? (await ensurePortal(stripe, setup)),
      CARD_PRICE_CENTS: plain.CARD_PRICE_CENTS ?? '500',
    };
  } catch (error) {
    throw explain(error);
  }
}
