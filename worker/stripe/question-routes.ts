import { Hono } from 'hono';
import { HttpError } from '../core/http-error.ts';
import { peekOneTime } from '../core/one-time.ts';
import type { AppContext, AppEnv } from '../core/services.ts';
import { type Flow, findFlow } from '../flows/flows.ts';
import { storedLicensesApart } from '../licenses/card-store.ts';
import { isRunning } from '../licenses/license.ts';
import { browserHash, readPageForm } from '../pages/browser.ts';
import { orShowForm } from '../pages/form-errors.ts';
import { leaveTo } from '../pages/navigation.ts';
import { mailVerification } from '../sign-in/verification.ts';
import { type Buyer, readBuyer } from './buyer.ts';
import { openCheckout } from './checkout.ts';
import { withBilling } from './client.ts';
import { findDoubts } from './doubts.ts';
import type { Order } from './offer.ts';
import { QUESTION_PATH, questionTickets } from './question.ts';
import { renderQuestion } from './question-view.tsx';
import { returnUrl } from './returns.ts';

async function requireBuyer(c: AppContext, ticket: string): Promise<{ buyer: Buyer; order: Order }> {
  const { services } = c.var;
  const { userId, ...order } = (await peekOneTime(services, questionTickets, ticket)) ?? {};
  const buyer = userId && (await readBuyer(services, userId));
  if (!buyer) {
    const message = 'This page has expired. Choose Upgrade again, in your editor or on your account page.';
    throw new HttpError(400, 'invalid_request', message);
  }
  // Each visit costs calls to Stripe.
  await services.callLimit.enforce(`sale-question:${userId}`, 'visits to this page');
  return { buyer, order };
}

/** The sign-in that led this browser here, if one did. */
async function flowOf(c: AppContext, userId: string): Promise<Flow | null> {
  const flowId = await c.var.services.db
    .prepare('SELECT flow_id, max(id) FROM billing_returns WHERE user_id = ? AND browser_hash = ?')
    .bind(userId, await browserHash(c))
    .first<string | null>('flow_id');
  const flow = flowId ? await findFlow(c, flowId) : null;
  return flow?.signedIn?.userId === userId ? flow : null;
}

export const questionRoutes = new Hono<AppEnv>();

// The question is put anew at each visit, so that whoever has verified their address meanwhile gets through.
questionRoutes.on(['GET', 'POST'], QUESTION_PATH, async (c) => {
  const { services } = c.var;
  const fields = c.req.method === 'POST' ? await readPageForm(c) : null;
  const ticket = (fields ?? c.req.query()).ticket ?? '';
  const { buyer, order } = await requireBuyer(c, ticket);
  const { account } = buyer;
  const { userId } = account;

  const { doubts } = await withBilling(services, (billing) => findDoubts(billing, buyer));
  const { own: license } = await storedLicensesApart(services, userId);
  if (isRunning(license) && license.source === 'card') {
    return leaveTo(c, returnUrl(services, account, 'paid'), 'your subscription');
  }
  const flow = await flowOf(c, userId);
  const show = (notes: { error?: string; notice?: string }): Promise<Response> =>
    renderQuestion(c, {
      ticket,
      doubts,
      flow,
      leaveUrl: returnUrl(services, account, 'cancelled'),
      ...notes,
    });

  async function answer(): Promise<Response> {
    if (doubts.length === 0 || fields?.answer === 'buy') {
      const page = await openCheckout(services, userId, { ...order, declined: 'question' });
      return leaveTo(c, page.url, page.kind === 'checkout' ? 'payment' : 'your billing details');
    }
    const email = buyer.addresses.find(({ state }) => state === 'unverified')?.address;
    if (!email || !fields) return show({});
    if (fields.answer !== 'verify') return show({ error: `${email} is not verified yet.` });
    // A ticket can be passed on, so only a sign-in shows that this is the holder's own browser.
    await mailVerification(c, { userId, email, browserHash: flow ? await browserHash(c) : undefined });
    return show({ notice: 'An email is on its way. Open its link, then come back to this page.' });
  }
  return orShowForm(c, answer, (error) => show({ error }));
});
