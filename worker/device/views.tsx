import { routes } from '../../src/protocol/routes.ts';
import type { AppContext } from '../core/services.ts';
import type { SignedInFlow } from '../flows/flows.ts';
import { csrfToken } from '../pages/browser.ts';
import { Alert, Field, Form } from '../pages/forms.tsx';
import { renderPage } from '../pages/layout.tsx';
import { formatUserCode } from './user-code.ts';

export const APPROVAL_PATH = `${routes.devicePage}/approve`;

export async function renderCodeEntry(c: AppContext, typed: string, error?: string): Promise<Response> {
  return renderPage(
    c,
    { title: 'Sign in from another device' },
    <>
      <h1>Sign in from another device</h1>
      <p class="muted">Enter the code that your editor shows.</p>
      <Alert text={error} />
      <Form action={routes.devicePage} csrf={await csrfToken(c)}>
        <Field
          label="Code"
          name="user_code"
          value={typed}
          placeholder="XXXX-XXXX"
          autocomplete="off"
          autocapitalize="characters"
          spellcheck={false}
          autofocus
        />
        <button type="submit" class="button primary">
          Continue
        </button>
      </Form>
    </>,
  );
}

export async function renderApproval(c: AppContext, flow: SignedInFlow, userCode: string): Promise<Response> {
  return renderPage(
    c,
    { title: 'Approve this device' },
    <>
      <h1>Approve this device?</h1>
      <p>
        <strong>{flow.request.deviceName || 'A device with no name'}</strong> asks to be signed in as{' '}
        <strong>{flow.signedIn.displayName}</strong>. It should be showing this code:
      </p>
      <p class="code">{formatUserCode(userCode)}</p>
      <p class="muted">
        Approve only if you started this yourself, just now. If someone sent you the code or the link, they
        would get into your account.
      </p>
      <Form action={APPROVAL_PATH} csrf={await csrfToken(c)} hidden={{ flow: flow.id }}>
        <button type="submit" class="button primary" name="answer" value="approve">
          Approve
        </button>
        <button type="submit" class="button" name="answer" value="deny">
          Deny
        </button>
      </Form>
    </>,
  );
}
