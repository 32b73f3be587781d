import { providerLabels } from '../../src/protocol/provider-labels.ts';
import type { AppContext } from '../core/services.ts';
import type { Flow } from '../flows/flows.ts';
import { signInUrl } from '../flows/methods.ts';
import { csrfToken } from '../pages/browser.ts';
import { Alert, Form, type View } from '../pages/forms.tsx';
import { renderPage } from '../pages/layout.tsx';
import { BUTTON_NOUNS } from '../sign-in/views.tsx';
import { accountPaths } from '../users/account-paths.ts';
import { asksToVerify, type Doubt } from './doubts.ts';
import { QUESTION_PATH } from './question.ts';

function Reason({ doubt }: { doubt: Doubt }): View {
  switch (doubt.kind) {
    case 'unproved':
      return (
        <p>
          <strong>{doubt.address}</strong> has been used here outside this account.
          {doubt.canVerify &&
            ' If you have paid before, verify the address, and we will look for your subscription.'}
        </p>
      );
    case 'unverified':
      return (
        <p>
          Some subscriptions on this server are waiting for their owners. If you have paid before, verify{' '}
          <strong>{doubt.address}</strong>, and we will look for yours.
        </p>
      );
    case 'account':
      return (
        <p>
          Another account uses <strong>{doubt.address}</strong>, and may have a subscription. It signs in with{' '}
          {doubt.waysIn.map((provider) => BUTTON_NOUNS[provider]).join(' or ')}.
        </p>
      );
    case 'lost':
      return (
        <p>
          A subscription was bought with a sign-in or an address of yours, but this server has lost its
          account. To get it back, <a href={accountPaths.methods}>link the email that gets its receipts</a>{' '}
          and upgrade again, or ask support.
        </p>
      );
    case 'team':
      return (
        <p>
          Your team <strong>{doubt.name}</strong> has a subscription. See{' '}
          <a href={accountPaths.home}>your account</a> for your seat in it.
        </p>
      );
    case 'heir':
      return (
        <p>
          A team with a subscription was handed over to you, but this server has lost that. To get it back,
          delete this new team and ask the former owner to hand it over again, or ask support.
        </p>
      );
    case 'earlier':
      return (
        <p>
          Another account has used <strong>{doubt.address}</strong>, and may have a subscription. It now signs
          in with another address, or with none.
        </p>
      );
    case 'unlinked':
      return (
        <p>
          Your {providerLabels[doubt.provider]} sign-in was unlinked from another account, which may have a
          subscription. {doubt.accountEmail && 'Its address was '}
          {doubt.accountEmail && <strong>{doubt.accountEmail}</strong>}
          {doubt.accountEmail && '.'}
        </p>
      );
    case 'moved':
      return (
        <p>
          Your {providerLabels[doubt.provider]} sign-in has also been used with another account, which may
          have a subscription.
        </p>
      );
  }
}

interface Question {
  ticket: string;
  doubts: Doubt[];
  flow: Flow | null;
  leaveUrl: string;
  error?: string;
  notice?: string;
}

export async function renderQuestion(c: AppContext, question: Question): Promise<Response> {
  const { ticket, doubts, flow, leaveUrl, error, notice } = question;
  const { mail, supportContact } = c.var.services.config;
  const csrf = await csrfToken(c);
  const Choice = ({ answer, label, look = '' }: { answer: string; label: string; look?: string }): View => (
    <Form action={QUESTION_PATH} csrf={csrf} hidden={{ ticket, answer }}>
      <button type="submit" class={`button ${look}`}>
        {label}
      </button>
    </Form>
  );
  const needsProof = doubts.some(asksToVerify);
  const canVerify = needsProof && mail !== null;
  const title = 'You may already have Pro';
  return renderPage(
    c,
    { title },
    <>
      <h1>{title}</h1>
      <Alert text={error} />
      <Alert tone="success" text={notice} />
      {doubts.map((doubt) => (
        <Reason doubt={doubt} />
      ))}
      {needsProof && !mail && (
        <p>This server sends no email, so ask {supportContact ?? 'the person who runs it'} to look.</p>
      )}
      <div class="stack">
        {canVerify && (
          <Choice answer="verify" label="Send a verification link" look={notice ? '' : 'primary'} />
        )}
        {canVerify && <Choice answer="check" label="I have verified it" look={notice ? 'primary' : ''} />}
        {/* A device was signed in when it was approved, and this browser cannot change that. */}
        {flow?.request.goal.kind === 'authorize' ? (
          <a class={canVerify ? 'button' : 'button primary'} href={signInUrl(flow)}>
            Sign in to the other account
          </a>
        ) : (
          <p class="muted">
            To use another account, sign out in your editor and choose Connect, or{' '}
            <a href={accountPaths.switch}>look at it in this browser</a>.
          </p>
        )}
        {mail && (
          <p class="aside">
            <a href={flow ? `${accountPaths.forgot}?flow=${flow.id}` : accountPaths.forgot}>
              Locked out of an account?
            </a>
          </p>
        )}
      </div>
      <p class="divider">or</p>
      <Choice answer="buy" label="Buy anyway" />
      <small>A second subscription is billed separately.</small>
      <p class="aside">
        <a href={leaveUrl}>Not now</a>
      </p>
    </>,
  );
}
