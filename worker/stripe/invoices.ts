import * as v from 'valibot';
import { ask, type Billing, listAll, TimeSchema } from './client.ts';

const InvoiceSchema = v.object({
  id: v.string(),
  status: v.nullable(v.string()),
  status_details: v.nullish(
    v.object({ uncollectible: v.nullish(v.object({ reason: v.nullish(v.string()) })) }),
  ),
  status_transitions: v.object({ finalized_at: v.nullable(TimeSchema) }),
  amount_paid: v.number(),
  billing_reason: v.nullish(v.string()),
  hosted_invoice_url: v.nullish(v.string()),
  lines: v.optional(
    v.object({
      data: v.array(v.object({ period: v.object({ start: TimeSchema, end: TimeSchema }) })),
      has_more: v.optional(v.boolean()),
    }),
  ),
});
export type Invoice = v.InferOutput<typeof InvoiceSchema>;

const InvoicePaymentSchema = v.object({
  id: v.string(),
  payment: v.object({ payment_intent: v.optional(v.string()) }),
});

/** Newest first, and without drafts, which nobody was asked to pay. */
export async function* listInvoices({ stripe }: Billing, subscription: string): AsyncGenerator<Invoice> {
  for await (const invoice of listAll(InvoiceSchema, (page) =>
    stripe.invoices.list({ subscription, ...page }),
  )) {
    if (invoice.status !== 'draft') yield invoice;
  }
}

export async function findInvoice(
  billing: Billing,
  subscription: string,
  matches: (invoice: Invoice) => boolean = () => true,
): Promise<Invoice | undefined> {
  for await (const invoice of listInvoices(billing, subscription)) if (matches(invoice)) return invoice;
  return undefined;
}

/** Its page takes money, even after its subscription has ended. */
export function isPayable({ status }: Invoice): boolean {
  return status === 'open' || status === 'uncollectible';
}

/** Stripe can also mark an invoice uncollectible by itself, when its retries run out. That forgives nothing. */
function isPaidOrForgiven({ status, status_details }: Invoice): boolean {
  const reason = status_details?.uncollectible?.reason ?? 'user_forgiven';
  return status === 'paid' || (status === 'uncollectible' && reason === 'user_forgiven');
}

/** Added seats have invoices of their own. One that is left unpaid is voided, and takes nothing else away. */
function isForChange({ billing_reason }: Invoice): boolean {
  return billing_reason === 'subscription_update';
}

/** A subscription shows its new period as `active` an hour before Stripe first tries to charge for it. */
export async function isPeriodPaid({ stripe }: Billing, subscription: string): Promise<boolean> {
  const invoices = listAll(InvoiceSchema, (page) => stripe.invoices.list({ subscription, ...page }));
  for await (const invoice of invoices) if (!isForChange(invoice)) return isPaidOrForgiven(invoice);
  return false;
}

/**
 * Managed Payments may take a bank debit. Its subscription is `active` before the money is in, and stays so when
 * the debit fails and Stripe voids the invoice. This gives a status that says what became of the money.
 */
export async function statusByMoney(billing: Billing, subscription: string): Promise<string> {
  let isWaiting = false;
  for await (const invoice of listInvoices(billing, subscription)) {
    if (isForChange(invoice)) continue;
    if (isPaidOrForgiven(invoice)) return 'active';
    if (isWaiting) break;
    if (invoice.status === 'void')
      return invoice.billing_reason === 'subscription_create' ? 'debit_failed' : 'unpaid';
    isWaiting = true;
  }
  return 'incomplete';
}

/** Stripe embeds only the first lines, and the period's own comes after any prorations. */
function reachOf({ lines }: Invoice): number {
  return !lines || lines.has_more
    ? Number.POSITIVE_INFINITY
    : Math.max(0, ...lines.data.map(({ period }) => period.end));
}

export interface Debt {
  /** The first failure since an invoice was last paid, forgiven or voided. */
  sinceMs: number | null;
  /** If nothing is owed, how far the last payment can reach. */
  paidUntilMs: number | null;
}

/** Read from the invoices, because an unpaid subscription's period still moves on each month. */
export async function readDebt(
  billing: Billing,
  subscription: string,
  countsChanges: boolean,
): Promise<Debt> {
  let sinceMs: number | null = null;
  for await (const invoice of listInvoices(billing, subscription)) {
    if (isForChange(invoice) && (!countsChanges || invoice.status === 'void')) continue;
    if (isPaidOrForgiven(invoice))
      return { sinceMs, paidUntilMs: sinceMs === null ? reachOf(invoice) : null };
    if (invoice.status === 'void') break;
    sinceMs = invoice.status_transitions.finalized_at ?? sinceMs;
  }
  return { sinceMs, paidUntilMs: null };
}

/** A payment that was made outside Stripe has no intent, and is listed as undefined. */
export async function paymentIntentsOf(
  { stripe }: Billing,
  invoice: string,
  status: 'open' | 'paid',
): Promise<(string | undefined)[]> {
  const payments = listAll(InvoicePaymentSchema, (page) =>
    stripe.invoicePayments.list({ invoice, status, ...page }),
  );
  return (await Array.fromAsync(payments)).map(({ payment }) => payment.payment_intent);
}

/** Whether the bank asked for 3-D Secure, which only the cardholder can give, on the invoice's page. */
export async function needsAuthentication(billing: Billing, invoice: Invoice): Promise<boolean> {
  const [id] = await paymentIntentsOf(billing, invoice.id, 'open');
  if (!id) return false;
  const { status } = await ask(v.object({ status: v.string() }), billing.stripe.paymentIntents.retrieve(id));
  return status === 'requires_action';
}
