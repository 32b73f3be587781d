import * as v from 'valibot';
import { providerLabels } from '../../src/protocol/provider-labels.ts';
import type { Provider } from '../../src/protocol/session.ts';
import { MINUTE_MS } from '../../src/protocol/time.ts';
import { HttpError } from '../core/http-error.ts';
import { issueOneTime } from '../core/one-time.ts';
import type { AppContext, Services } from '../core/services.ts';
import { linkMail } from '../mail/messages.ts';
import { countMail, mailAfterReply } from '../mail/send.ts';
import { type BrowserSession, findBrowserSession } from '../sign-in/browser-sessions.ts';
import { emailIdentity } from '../sign-in/email/credentials.ts';
import { endFlow, type Flow } from '../sign-in/flows.ts';
import {
  findByIdentity,
  type Identity,
  IdentitySchema,
  linkIdentity,
  listIdentities,
} from '../sign-in/identities.ts';
import { signInMethods } from '../sign-in/methods.ts';
import { ownerKey } from '../sign-in/signed-in.ts';
import { backToAccount } from './notices.ts';
import { accountPaths } from './paths.ts';

/** An email and password that wait for the address to be proved. */
export const pendingEmails = {
  name: 'email_link',
  lifetimeMs: 30 * MINUTE_MS,
  schema: v.object({ userId: v.string(), identity: IdentitySchema }),
};

/** A wallet is a user of its own, and is never one of them. */
export function linkableMethods({ config }: Services, linked: { provider: Provider }[]): Provider[] {
  return signInMethods(config).filter(
    (method) => method !== 'near' && !linked.some(({ provider }) => provider === method),
  );
}

/** Never takes an identity from another account. */
export async function linkToAccount(
  services: Services,
  session: BrowserSession,
  identity: Identity,
): Promise<void> {
  if (await linkIdentity(services, session, identity)) return;
  const label = providerLabels[identity.provider];
  const holder = await findByIdentity(services, identity.provider, identity.subject);
  if (holder?.user.userId === session.userId) return;
  throw new HttpError(
    409,
    'conflict',
    holder
      ? `That ${label} sign-in belongs to another account here. Sign in to that one, and unlink or delete it first.`
      : `${label} was not linked, because your account changed meanwhile. Look at it, and try again.`,
  );
}

/** Ends a flow that the account page began: that session proved one side, and `identity` is the other. */
export async function linkProvedIdentity(c: AppContext, flow: Flow, identity: Identity): Promise<Response> {
  const { services } = c.var;
  const session = await findBrowserSession(c);
  if (!session || session.id !== flow.request.linkingTo) {
    throw new HttpError(
      403,
      'forbidden',
      'This browser’s sign-in has changed, so nothing was linked. Start again.',
    );
  }
  await linkToAccount(services, session, identity);
  await endFlow(services, flow);
  return backToAccount(c, 'linked');
}

/** An address must be proved before it is linked, or the owner of a mistyped one could reset their way in. */
export async function linkEmail(
  c: AppContext,
  session: BrowserSession,
  credentials: { email: string; password: string },
): Promise<Response> {
  const { services } = c.var;
  const { config } = services;
  const { email } = credentials;
  const { userId } = session;
  const provedIdentity = async (): Promise<Identity> => ({
    ...(await emailIdentity(credentials)),
    emailVerified: true,
  });

  if ((await listIdentities(services, userId)).some(({ verifiedEmail }) => verifiedEmail === email)) {
    await linkToAccount(services, session, await provedIdentity());
    return backToAccount(c, 'linked');
  }
  if (!config.mail) {
    const message =
      'This server sends no email, so it takes only an address that a linked provider has verified.';
    throw new HttpError(400, 'not_configured', message);
  }
  await countMail(c, 'confirm', email);
  const pending = { userId, identity: await provedIdentity() };
  const token = await issueOneTime(services, pendingEmails, pending, { owner: ownerKey(session) });
  mailAfterReply(c, async () =>
    linkMail(config, email, `${config.publicUrl}${accountPaths.confirmLink}?token=${token}`),
  );
  return backToAccount(c, 'sent');
}
