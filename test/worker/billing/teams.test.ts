import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { DAY_MS } from '../../../src/protocol/time.ts';
import { openSite, reachCode } from '../account/site.ts';
import { openDesk, pageOf } from '../admin/desk.ts';
import { tiles } from '../admin/office.ts';
import { openBrowser } from '../support/browser.ts';
import { newPerson, newTeam, openTeam, SEAT_SETTINGS } from '../support/teams.ts';
import { periodEndMs, watchDatabase } from './shop.ts';

describe('a member', () => {
  it('is Pro in one trip to D1, sees whose team it is, reaches no billing, and can leave', async () => {
    const { shop, team, owner } = await openTeam({ name: '<b>Acme</b>' });
    const member = await team.newMember();
    const trips = [];
    await shop.redeploy({ DB: watchDatabase(shop.worker.db, (trip) => trips.push(trip)) });
    shop.calls.length = 0;
    const license = await member.license();
    const terms = { status: 'active', source: 'card', plan: 'month', team: { name: '<b>Acme</b>' } };
    expect(license).toMatchObject({ ...terms, expiresAt: periodEndMs(team.subscription) });
    expect(decodeJwt(license.lease)).toMatchObject(terms);
    expect([trips.length, shop.calls]).toEqual([1, []]);

    const page = await member.open('/account');
    expect(page.text).toContain('A seat in <b>Acme</b>.');
    expect(page.text).not.toContain('Manage billing');
    expect((await member.call('/api/portal', { json: {} })).status).toBe(404);
    const { fields } = page.form('Leave');
    for (const path of ['billing', 'invoice', 'invite', 'seats', 'remove', 'rename', 'hand-over', 'close']) {
      const body = new URLSearchParams({ ...fields, member: owner.id, seats: '9', name: 'Mine' });
      expect((await member.browser.visit(`/team/${path}`, { method: 'POST', body })).status, path).toBe(403);
    }
    expect((await member.open('/account/export')).html).toContain('<b>Acme</b>');
    await page.submit('Leave');
    expect((await member.license()).status).toBe('free');
  });

  it('who also pays alone is told and offered to cancel, and is asked before buying', async () => {
    const { shop, team } = await openTeam();
    const payer = await newPerson(shop);
    const own = await payer.buy();
    const page = await payer.join(await team.link());
    expect(page.text).toContain('You also pay for Pro yourself');
    expect((await payer.license()).team).toEqual({ name: 'Acme', paysAlone: true });
    await (await page.submit('Cancel mine')).submit('Cancel subscription');
    expect([own.cancel_at > 0, team.subscription.cancel_at]).toEqual([true, null]);
    expect((await payer.open('/account')).text).not.toContain('You also pay');

    const member = await team.newMember();
    expect((await member.browser.visit(await member.checkout())).text).toContain('Your team Acme');
    expect((await shop.upgrade(member)).page.url.protocol).toBe('vscode:');
  });

  it.each(['cancelAtPeriodEnd', 'failRenewal'])(
    'who also pays alone is not urged to cancel after the team’s %s',
    async (change) => {
      const { shop, team } = await openTeam();
      const payer = await newPerson(shop);
      await payer.buy();
      await payer.join(await team.link());
      await shop.controls[change](team.subscription.id);
      const { text } = await payer.open('/account');
      expect(text).toMatch(/You also pay for Pro yourself.*Your seat is set to end on .* Cancel mine/);
      expect(text).not.toContain('keeps you Pro');
    },
  );

  it.each(['Google', 'GitHub', 'X', 'a secret code'])('can join with %s', async (way) => {
    const site = await openSite(SEAT_SETTINGS);
    const invitation = await openBrowser(site.worker).visit(await (await newTeam(site.shop)).link());
    site.actAs();
    let page = await (await invitation.click('Sign in to join')).click(`Continue with ${way}`);
    if (way === 'a secret code') {
      const code = await reachCode(await page.click('Get a secret code'));
      page = await code.page.submit('Create account', { saved: 'yes' });
    }
    expect((await page.submit('Join the team')).text).toContain('A seat in Acme');
  });

  it('follows the team through renewal, grace and its end, with every event lost', async () => {
    const { shop, team, owner } = await openTeam();
    const member = await team.newMember();
    shop.webhooks.hold();
    shop.worker.advance(32 * DAY_MS);
    expect(await member.license()).toMatchObject({
      status: 'active',
      expiresAt: periodEndMs(team.subscription),
    });
    await shop.controls.failRenewal(team.subscription.id);
    expect((await member.license('?fresh=1')).status).toBe('grace');
    shop.worker.advance(8 * DAY_MS);
    expect(await member.isPro()).toBe(false);
    await (await owner.press('/team', 'Pay the invoice')).submit('Pay');
    expect(await member.isPro('?fresh=1')).toBe(true);

    shop.worker.advance(90 * DAY_MS);
    shop.controls.fail();
    expect((await member.call('/api/license')).status).toBe(503);
  });
});

describe('an invitation', () => {
  it('is mailed, works once, and is stored only as a hash', async () => {
    const site = await openSite(SEAT_SETTINGS);
    const { owner } = await newTeam(site.shop);
    const [first, second] = [await newPerson(site.shop), await newPerson(site.shop)];
    await owner.press('/team', 'Send invitation', { email: 'pat@example.org' });
    const link = await site.linkSentTo('pat@example.org');
    expect(await site.dump()).not.toContain(new URL(link).searchParams.get('invitation'));
    const pages = [await first.openInvitation(link), await second.openInvitation(link)];
    for (let click = 0; click < 2; click++) {
      expect((await pages[0].submit('Join the team')).text).toContain('You have a seat');
    }
    expect((await pages[1].submit('Join the team')).text).toContain('This invitation was used');
    expect([await first.isPro(), await second.isPro()]).toEqual([true, false]);
  });

  it('ends when it is revoked, and after 7 days', async () => {
    const { shop, team, owner } = await openTeam();
    const revoked = await team.link();
    await owner.press('/team', 'Revoke');
    const old = await team.link();
    const statuses = () => Promise.all([revoked, old].map(async (link) => (await owner.open(link)).status));
    expect(await statuses()).toEqual([404, 200]);
    shop.worker.advance(7 * DAY_MS);
    expect(await statuses()).toEqual([404, 404]);
  });

  it('never overfills the seats, and is not spent by a refusal', async () => {
    const { shop, team, owner } = await openTeam({ seats: 2 });
    const people = [];
    for (let count = 0; count < 4; count++) {
      const person = await newPerson(shop);
      people.push({ ...person, page: await person.openInvitation(await team.link()) });
    }
    const replies = await Promise.all(people.map(({ page }) => page.submit('Join the team')));
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 409, 409]);
    const [seated, refused] = [200, 409].map(
      (code) => people[replies.findIndex(({ status }) => status === code)],
    );
    await owner.press('/team', 'Remove', { member: seated.id });
    await refused.page.submit('Join the team');
    expect([await seated.isPro(), await refused.isPro()]).toEqual([false, true]);
  });
});

describe('the owner', () => {
  const deleteAccount = (person) =>
    person.press('/account/delete', 'Delete my account', { understood: 'yes' });

  it('can delete their account only after handing over a team that pays for others', async () => {
    const { shop, team, owner } = await openTeam();
    const [heir, stranger] = [await team.newMember(), await newPerson(shop)];
    const link = await team.link();
    expect((await deleteAccount(owner)).text).toContain('hand it over or cancel');
    const handTo = ({ id }) => owner.press('/team/hand-over', 'Hand the team over', { member: id });
    expect((await handTo(stranger)).status).toBe(409);
    await handTo(heir);
    expect((await owner.open('/team')).text).toContain('Start a team');
    expect((await stranger.open(link)).status).toBe(404);
    expect((await deleteAccount(owner)).text).toContain('Your account is deleted');
    expect([team.subscription.status, await heir.isPro()]).toEqual(['active', true]);
    expect((await heir.press('/team', 'Manage billing')).text).toContain('$24.00');
  });

  it('is no longer named at Stripe once the team is deleted', async () => {
    const { shop, team, books } = await openTeam();
    const heir = await team.newMember();
    await team.owner.press('/team/hand-over', 'Hand the team over', { member: heir.id });
    const customer = () =>
      JSON.stringify(books.customers.find(({ id }) => id === team.subscription.customer));
    expect(customer()).toContain(heir.id);
    await shop.controls.cancelNow(team.subscription.id);
    await heir.press('/team', 'Delete the team');
    expect(customer()).not.toContain('specflow_owner');
  });

  it('who is alone in the team ends its billing by deleting their account', async () => {
    const { team, owner } = await openTeam();
    expect((await owner.open('/account/delete')).text).toContain('Your team Acme is deleted too');
    await deleteAccount(owner);
    expect(team.subscription.status).toBe('canceled');
  });

  it('buys again for the same members, or deletes a team that has ended', async () => {
    const { shop, team, owner } = await openTeam();
    const members = [await team.newMember(), await team.newMember(), await team.newMember()];
    await shop.controls.cancelNow(team.subscription.id);
    expect((await owner.press('/team', 'Continue to payment', { seats: 2 })).text).toContain(
      'whom to remove',
    );
    const ended = await owner.open('/team');
    const again = await newTeam(shop, {}, owner);
    expect(await members[2].isPro()).toBe(true);
    expect((await ended.submit('Delete the team')).status).toBe(409);
    await shop.controls.cancelNow(again.subscription.id);
    await owner.press('/team', 'Delete the team');
    expect((await members[0].open('/account')).text).not.toContain('Acme');
  });
});

it('the dashboard finds a team and its members, counts its revenue, and lets nobody in as it', async () => {
  const desk = await openDesk(SEAT_SETTINGS);
  const team = await newTeam(desk.shop, { name: 'Globex', seats: 6, plan: 'year' });
  const member = await team.newMember();
  expect(await tiles(desk.admin)).toMatchObject({ 'Monthly revenue': 40, 'Paying by card': 1 });
  const [found] = (await desk.admin.api('?q=glob')).licenses;
  expect(found).toMatchObject({ name: 'Globex', status: 'active', subscriptionId: team.subscription.id });
  expect((await desk.admin.api(`?q=${member.email}`)).licenses).toMatchObject([
    { status: 'active', teamId: found.userId },
  ]);
  const memberPage = await desk.admin.visit(pageOf(member));
  const page = await memberPage.click('Globex');
  expect(page.text).toMatch(new RegExp(`1 of 6 taken.*${member.email}`));
  const body = new URLSearchParams(memberPage.form('Issue a reset link').fields);
  const refusal = await desk.admin.visit(`${page.url.pathname}/reset-link`, { method: 'POST', body });
  expect(refusal.text).toContain('Nobody signs in to a team');

  await desk.worker.db.exec(
    'DELETE FROM user_licenses\nDELETE FROM subscriptions\nDELETE FROM reconcile_progress',
  );
  await desk.worker.cron();
  expect(await member.isPro()).toBe(true);
});
