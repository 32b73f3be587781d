import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import type { Editor } from '../../test/support/editor.ts';
import { checkoutEmail, chooseAccount } from '../../test/support/sandbox-pages.ts';
import type { TestServer } from '../../test/support/server.ts';
import { type Figure, judged, type RunOptions, spread } from '../figures.ts';

export const PROJECT = {
  '.planning/ROADMAP.md':
    '# Roadmap\n\n### Phase 2: Sync\n**Goal**: Notes follow the user to every device.\n',
};

const TASK = {
  name: 'Store',
  files: ['src/a.ts'],
  action: 'Write it.',
  verify: 'npm test',
  done: 'It passes.',
};
const ANSWER = JSON.stringify({
  plans: [{ objective: 'Sync', tasks: [TASK], successCriteria: ['Notes sync.'] }],
});
const PATIENCE_MS = 60_000;

/** Each way to pay gives the time just before the payment was sent. */
type Pay = (checkout: Page) => Promise<number>;

const payAndFollowLink: Pay = (checkout) =>
  checkout.locator('button[name="action"][value="pay"]').evaluate((button: HTMLElement) => {
    const nowMs = Date.now();
    button.click();
    return nowMs;
  });

/** From the payment until the waiting command has read the project and its prompt has reached the model. */
export async function measureResuming(
  editor: Editor,
  server: TestServer,
  { quick }: RunOptions,
): Promise<Figure[]> {
  const { webhooks, controls } = server.sandbox.stripe;
  const model = new EventEmitter();
  await editor.model.turnOn(() => {
    model.emit('prompt', Date.now());
    return ANSWER;
  });
  const button = (name: string): Promise<void> =>
    editor.webview().getByRole('button', { name, exact: true }).click();
  const checkoutSignedIn = (): Promise<Page> => editor.externalPage(() => button('Pay with Card'));

  async function checkoutSignedOut(): Promise<Page> {
    await button('Pay with Card');
    const page = await editor.externalPage(() => button('Continue with GitHub'));
    await chooseAccount(page, 'github-one');
    return page;
  }

  async function timePurchase(openCheckout: () => Promise<Page>, pay: Pay): Promise<number> {
    await editor.tidy();
    editor.resetWorkspace(PROJECT);
    void editor.executeCommand('specflow.planPhase', '2');
    const checkout = await openCheckout();
    await checkoutEmail(checkout);
    const [[resumedAtMs], paidAtMs] = await Promise.all([
      once(model, 'prompt', { signal: AbortSignal.timeout(PATIENCE_MS) }),
      pay(checkout),
    ]);
    await editor.tab('02-01-PLAN.md').waitFor();
    return resumedAtMs - paidAtMs;
  }

  async function endLicense(): Promise<void> {
    await webhooks.release();
    for (const { id } of await server.sql<{ id: string }>(
      "SELECT id FROM subscriptions WHERE status = 'active'",
    )) {
      await controls.cancelNow(id);
    }
    await editor.statusBarItem().click();
    await editor.pick('Refresh');
    await editor.statusBarItem().filter({ hasText: 'Expired' }).waitFor();
  }

  /** Each poll that reaches Stripe is noted in `wait_read_at_ms`. A payment just after one has the longest to wait. */
  const payUnannounced: Pay = async (checkout) => {
    webhooks.hold();
    const polls = async (): Promise<unknown> =>
      (await server.sql('SELECT wait_read_at_ms AS atMs FROM billing_accounts'))[0]?.atMs;
    const before = await polls();
    const deadlineMs = Date.now() + PATIENCE_MS;
    while ((await polls()) === before && Date.now() < deadlineMs) await sleep(10);
    const nowMs = Date.now();
    await fetch(checkout.url(), {
      method: 'POST',
      body: new URLSearchParams({ action: 'pay' }),
      redirect: 'manual',
    });
    return nowMs;
  };

  const withLink = [await timePurchase(checkoutSignedOut, payAndFollowLink)];
  const withNeither: number[] = [];
  for (let round = 0; round < (quick ? 1 : 4); round++) {
    await endLicense();
    withLink.push(await timePurchase(checkoutSignedIn, payAndFollowLink));
    await endLicense();
    withNeither.push(await timePurchase(checkoutSignedIn, payUnannounced));
  }
  return [
    judged(
      'Payment to resumed command, with the return link',
      spread(withLink, 0, ' ms'),
      'under 1 s',
      Math.max(...withLink) < 1000,
    ),
    judged(
      'The same with neither link nor webhook',
      spread(withNeither, 0, ' ms'),
      'under 10 s',
      Math.max(...withNeither) < 10_000,
    ),
  ];
}
