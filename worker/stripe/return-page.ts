import type { PaymentOutcome } from '../../src/protocol/session.ts';
import { HttpError } from '../core/http-error.ts';
import type { AppContext, Services } from '../core/services.ts';
import { recordError } from '../errors/store.ts';
import { completeFlow } from '../flows/complete.ts';
import { findFlow } from '../flows/flows.ts';
import { withQuery } from '../flows/redirects.ts';
import { storedCardLicense } from '../licenses/card-store.ts';
import { isRunning } from '../licenses/license.ts';
import { browserHash } from '../pages/browser.ts';
import { type Message, renderMessage } from '../pages/message.tsx';
import { returnToApp } from '../pages/navigation.ts';
import { type BillingAccount, findBillingAccount } from './accounts.ts';
import { isCheckoutOpen } from './checkout-sessions.ts';
import { tryToFinishMoves } from './moves.ts';
import { type Exit, takeWayBack } from './returns.ts';
import { bestLicense } from './subscription.ts';
import { syncUser } from './sync.ts';

type Outcome = Exclude<PaymentOutcome, 'failed'>;

const MESSAGES: Record<Outcome | 'portal', Message> = {
  paid: { tone: 'success', title: 'Welcome to Pro', text: 'Your license is active.' },
  pending: {
    tone: 'info',
    title: 'Waiting for your payment',
    text: 'Pro starts as soon as Stripe confirms it. If you have paid, there is no need to pay again.',
  },
  cancelled: { tone: 'info', title: 'Checkout cancelled', text: 'Nothing was charged.' },
  portal: { tone: 'success', title: 'All done', text: 'Any change that you made to your billing is saved.' },
};

const FIND_YOUR_WAY =
  'Go back to your editor. If it shows you as signed out, choose Connect and sign in the same way as before.';

async function accountFromLink(c: AppContext): Promise<BillingAccount> {
  const { services } = c.var;
  const account = await findBillingAccount(services, 'return_key', c.req.query('account') ?? '');
  if (!account) {
    throw new HttpError(
      404,
      'not_found',
      `This link is not complete. A payment still counts. ${FIND_YOUR_WAY}`,
    );
  }
  // Each visit costs a call to Stripe.
  await services.callLimit.enforce(`billing-return:${account.userId}`, 'visits to this page');
  return account;
}

/** By Stripe's word, or by what D1 has where Stripe gives none. */
async function isPaidUp(services: Services, userId: string): Promise<boolean> {
  const subscriptions = await syncUser(services, userId).catch((error: unknown) => {
    if (error instanceof HttpError) return null;
    throw error;
  });
  if (subscriptions) await tryToFinishMoves(services, userId, subscriptions);
  if (subscriptions) return (bestLicense(subscriptions, services.now())?.status ?? 'expired') !== 'expired';
  const license = await storedCardLicense(services, userId);
  return isRunning(license) && license.source === 'card';
}

async function findOutcome(services: Services, userId: string, exit: Exit): Promise<Outcome> {
  if (!(await isPaidUp(services, userId))) return exit === 'paid' ? 'pending' : 'cancelled';
  // A subscriber who leaves the Checkout for a longer plan is still Pro, but has bought nothing.
  return exit === 'cancelled' && (await isCheckoutOpen(services, userId)) ? 'cancelled' : 'paid';
}

/** The link says whose license to sync, and no more: only this browser's own flow can sign anyone in. */
export async function returnFromStripe(c: AppContext, exit: Exit): Promise<Response> {
  const { services } = c.var;
  const { userId } = await accountFromLink(c);
  const payment = await findOutcome(services, userId, exit);
  const message = MESSAGES[exit === 'portal' ? exit : payment];

  try {
    const way = await takeWayBack(services, userId, exit, await browserHash(c));
    if (way?.returnUri) return await returnToApp(c, withQuery(way.returnUri, { payment }), message);
    const flow = way?.flowId ? await findFlow(c, way.flowId) : null;
    if (flow?.signedIn?.authType === 'oauth' && flow.signedIn.userId === userId) {
      return await completeFlow(c, flow, payment);
    }
  } catch (error) {
    if (error instanceof HttpError) throw error;
    // A spend cannot be retried, and an error page would read as if the payment had failed.
    await recordError(services, 'return from Stripe', error);
  }
  return renderMessage(c, { ...message, text: `${message.text} ${FIND_YOUR_WAY}` });
}
