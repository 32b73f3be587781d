import { expect, it } from 'vitest';
import { createLicenseClient } from '../../../src/client/index.ts';
import { DAY_MS, toSeconds } from '../../../src/protocol/time.ts';
import { periodEndMs } from '../billing/shop.ts';
import { down, startNearWorker } from '../near/chain.ts';
import { openBrowser } from '../support/browser.ts';
import { newPerson, newTeam, SEAT_SETTINGS } from '../support/teams.ts';
import { newLeaseKey, ORIGIN, PASSWORD } from '../support/worker.ts';
import { openSite } from './site.ts';

const PLANS = { YEARLY_PRICE_CENTS: '5000', LIFETIME_PRICE_CENTS: '15000' };
const PATH = '/account/license-file';
const DOWNLOAD = 'Download license file';

async function accountOf(site, { email }) {
  const browser = openBrowser(site.worker);
  const page = await (await browser.visit('/sign-in/email')).submit('Sign in', { email, password: PASSWORD });
  return { browser, page };
}

async function buyer(site, plan) {
  const user = await site.shop.newUser();
  await site.shop.post(await user.checkout({ plan }), 'pay');
  return { ...user, subscription: site.shop.sandbox.state.subscriptions.at(-1) };
}

async function download(site, user) {
  return (await (await accountOf(site, user)).page.click(DOWNLOAD)).html;
}

/** What an editor with no network makes of the text. */
async function enter(worker, text, { d: _, ...pinned } = JSON.parse(worker.env.LEASE_SIGNING_KEYS)[0]) {
  const stored = new Map();
  const client = createLicenseClient({
    serverUrl: ORIGIN,
    clientId: 'editor',
    secrets: { get: async (key) => stored.get(key), store: async (key, value) => stored.set(key, value) },
    leasePublicKeys: [pinned],
    now: () => worker.clock.nowMs,
  });
  await client.enterLicenseFile(text);
  return client.state.file;
}

async function expectNoFile({ browser }) {
  expect((await browser.visit('/account')).text).not.toContain(DOWNLOAD);
  const page = await browser.visit(PATH);
  expect([page.status, page.text]).toEqual([403, expect.stringContaining('a year or more')]);
}

it('a yearly plan’s file names its holder, and holds a year at most, to the paid end plus any grace', async () => {
  const site = await openSite(PLANS);
  const { worker } = site;
  const user = await buyer(site, 'year');
  const paidEndMs = periodEndMs(user.subscription);
  const text = await download(site, user);
  expect(text).toContain(`Licensed to: ${user.email}`);
  expect(await enter(worker, text)).toEqual({
    kind: 'valid',
    holder: user.email,
    endsAtMs: worker.clock.nowMs + 365 * DAY_MS,
    renewsAtMs: paidEndMs,
  });

  worker.advance(100 * DAY_MS);
  expect((await enter(worker, await download(site, user))).endsAtMs).toBe(paidEndMs + 7 * DAY_MS);
  await site.shop.controls.cancelAtPeriodEnd(user.subscription.id);
  expect((await enter(worker, await download(site, user))).endsAtMs).toBe(paidEndMs);
});

it('a lifetime’s file holds a year', async () => {
  const site = await openSite(PLANS);
  const file = await enter(site.worker, await download(site, await buyer(site, 'lifetime')));
  expect(file).toMatchObject({ endsAtMs: site.worker.clock.nowMs + 365 * DAY_MS, renewsAtMs: undefined });
});

it('is for a seat in a yearly team, in the member’s own name, and not for one in a monthly team', async () => {
  const site = await openSite(SEAT_SETTINGS);
  const member = await (await newTeam(site.shop, { plan: 'year' })).newMember();
  expect(await enter(site.worker, await download(site, member))).toMatchObject({ holder: member.email });
  await expectNoFile(await (await newTeam(site.shop, { plan: 'month' })).newMember());
});

it.each([
  ['year', 'month'],
  ['month', 'year'],
])('is for the last days of a year that a month outlasts (own: %s, seat: %s)', async (own, seat) => {
  const site = await openSite(SEAT_SETTINGS);
  const { shop, worker } = site;
  const member = await newPerson(shop);
  let team: Awaited<ReturnType<typeof newTeam>>;
  for (const plan of ['year', 'month']) {
    if (own === plan) await shop.post(await member.checkout({ plan }), 'pay');
    if (seat === plan) team = await newTeam(shop, { plan });
    if (plan === 'year') worker.advance(345 * DAY_MS);
  }
  await member.join(await team.link());
  const [year] = shop.sandbox.state.subscriptions;
  expect((await enter(worker, await download(site, member))).renewsAtMs).toBe(periodEndMs(year));
});

it('is not for a visitor, a free account, a month or a trial', async () => {
  const site = await openSite(PLANS);
  expect((await openBrowser(site.worker).visit(PATH)).url.pathname).toBe('/sign-in');
  await expectNoFile(await site.newHolder());
  await expectNoFile(await accountOf(site, await buyer(site, 'month')));
  await site.redeploy({ TRIAL_DAYS: '14' });
  const trying = await buyer(site, 'year');
  expect(trying.subscription.status).toBe('trialing');
  await expectNoFile(await accountOf(site, trying));
});

it('is not for a year that Stripe has ended, even if no webhook said so', async () => {
  const site = await openSite(PLANS);
  const user = await buyer(site, 'year');
  const { browser, page } = await accountOf(site, user);
  expect(page.text).toContain(DOWNLOAD);
  Object.assign(user.subscription, { status: 'canceled', ended_at: toSeconds(site.worker.clock.nowMs) });
  expect((await browser.visit(PATH)).status).toBe(403);
});

it.each([
  ['a trial', { TRIAL_DAYS: '14' }, (site) => buyer(site, 'year')],
  [
    'a team’s year',
    SEAT_SETTINGS,
    async ({ shop }) => {
      const team = await newTeam(shop, { plan: 'year' });
      return { ...(await team.newMember()), subscription: team.subscription };
    },
  ],
])(
  'waits for the money in the hour after %s ends, when Stripe shows the next year',
  async (_, settings, buy) => {
    const site = await openSite({ ...PLANS, ...settings });
    const user = await buy(site);
    site.worker.advance(periodEndMs(user.subscription) - site.worker.clock.nowMs);
    await site.shop.controls.settle();
    expect(await download(site, user)).toContain('has not been paid yet');
    site.worker.advance(DAY_MS);
    await site.shop.controls.settle();
    expect((await enter(site.worker, await download(site, user))).kind).toBe('valid');
  },
);

it('is for a wallet that has bought twelve months, also when few are left, and ends with them', async () => {
  const near = await startNearWorker();
  const { worker } = near;
  const wallet = await near.newWallet();
  async function signIn() {
    const browser = openBrowser(worker);
    await wallet.signInOn(
      browser,
      await (await browser.visit('/account')).click('Continue with a NEAR wallet'),
    );
    return { browser };
  }
  const startMs = toSeconds(worker.clock.nowMs) * 1000;
  wallet.licenseUntil(startMs + 330 * DAY_MS);
  await expectNoFile(await signIn());

  wallet.licenseUntil(startMs + 360 * DAY_MS);
  worker.advance(300 * DAY_MS);
  const page = await (await signIn()).browser.visit('/account');
  expect(await enter(worker, (await page.click(DOWNLOAD)).html)).toMatchObject({
    holder: wallet.accountId,
    endsAtMs: startMs + 360 * DAY_MS,
  });
  near.setFault(down);
  expect((await page.click(DOWNLOAD)).text).toContain('Could not check');
});

it('suits a build with either key after a rotation, and none with a key that is retired', async () => {
  const site = await openSite(PLANS);
  const user = await buyer(site, 'year');
  const [oldKey, newKey] = [JSON.parse(site.worker.env.LEASE_SIGNING_KEYS)[0], await newLeaseKey()];
  await site.redeploy({ LEASE_SIGNING_KEYS: JSON.stringify([newKey, oldKey]) });
  const text = await download(site, user);
  for (const key of [oldKey, newKey]) expect((await enter(site.worker, text, key)).kind).toBe('valid');

  await site.redeploy({ LEASE_SIGNING_KEYS: JSON.stringify([newKey]) });
  await expect(enter(site.worker, await download(site, user), oldKey)).rejects.toThrow(
    'update the extension',
  );
});

it('is no access token', async () => {
  const site = await openSite(PLANS);
  const text = await download(site, await buyer(site, 'year'));
  const { payload, signatures } = JSON.parse(atob(text.split('-----')[2]));
  const token = `${signatures[0].protected}.${payload}.${signatures[0].signature}`;
  expect((await site.worker.request('/api/license', { token })).status).toBe(401);
});
