import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { DAY_MS, MINUTE_MS } from '../../../src/protocol/time.ts';
import { interrupt, openSite, reachCode } from '../account/site.ts';
import { openDesk, pageOf } from '../admin/desk.ts';
import { tiles } from '../admin/office.ts';
import { openBrowser } from '../support/browser.ts';
import { newPerson, newTeam, SEAT_SETTINGS } from '../support/teams.ts';
import { openShop, periodEndMs, watchDatabase } from './shop.ts';

async function openTeam(order = {}, settings = {}) {
  const shop = await openShop({ ...SEAT_SETTINGS, ...settings });
  const team = await newTeam(shop, order);
  return { shop, team, owner: team.owner, books: shop.sandbox.state };
}
const paid = ({ charges }) => charges.filter((charge) => charge.paid).map(({ amount }) => amount);

describe('buying seats', () => {
  it('is not offered without a seat price', async () => {
    const person = await newPerson(await openShop());
    expect((await person.open('/account')).text).not.toMatch(/team/i);
    expect((await person.open('/team')).status).toBe(404);
  });

  it('bills a customer of the team’s own, with no trial, and gives the owner no seat unasked', async () => {
    const shop = await openShop({ ...SEAT_SETTINGS, TRIAL_DAYS: '14' });
    const owner = await newPerson(shop);
    const own = await owner.buy();
    const team = await newTeam(shop, { seats: 5, plan: 'year' }, owner);
    expect(team.page.text).toContain('0 of 5 seats taken');
    expect(team.subscription.customer).not.toBe(own.customer);
    expect(paid(shop.sandbox.state)).toEqual([5 * 8000]);

    await shop.controls.cancelNow(own.id);
    expect(await owner.isPro()).toBe(false);
    const question = await owner.browser.visit(await owner.checkout());
    expect(question.text).toContain('Your team Acme has a subscription');
    await owner.press('/team', 'Take a seat');
    expect(await owner.license()).toMatchObject({ status: 'active', plan: 'year' });
  });

  it.each(['1', '501', '2.5', 'x', ''])('refuses %j seats, and keeps the name', async (seats) => {
    const shop = await openShop(SEAT_SETTINGS);
    const page = await (await newPerson(shop)).press('/team', 'Continue to payment', { name: 'A&B', seats });
    expect(page.text).toContain('from 2 to 500 seats');
    expect(page.html).toContain('value="A&amp;B"');
    expect(shop.calls).toEqual([]);
  });

  it('sells once, from any number of tabs', async () => {
    const shop = await openShop(SEAT_SETTINGS);
    const form = await (await newPerson(shop)).open('/team');
    const order = (seats) => form.submit('Continue to payment', { name: 'Acme', seats, plan: 'month' });
    shop.webhooks.hold();
    const tabs = [...(await Promise.all([order(2), order(2)])), await order(4)];
    for (const tab of tabs) await tab.submit('Pay', { email: 'bills@example.com' });
    expect((await order(3)).url.pathname).toMatch(/^\/portal/);
    expect(paid(shop.sandbox.state)).toEqual([3200]);
  });

  describe('for fewer people than a team that ends meanwhile has room for', () => {
    async function twoMembersAndAThird() {
      const shop = await openShop(SEAT_SETTINGS);
      const owner = await newPerson(shop);
      const form = await owner.open('/team');
      const team = await newTeam(shop, { seats: 3 }, owner);
      for (let count = 0; count < 2; count++) await team.newMember();
      const invitation = await (await newPerson(shop)).openInvitation(await team.link());
      shop.webhooks.hold();
      return {
        shop,
        before: (sql, act) => shop.redeploy({ DB: interrupt(shop.worker.db, sql, act) }),
        end: () => shop.controls.cancelNow(team.subscription.id),
        order: () => form.submit('Continue to payment', { name: 'Acme', seats: 2, plan: 'month' }),
        pay: ({ url }) => shop.post(url.href, 'pay', { email: 'bills@example.com' }),
        join: () => invitation.submit('Join the team'),
      };
    }

    it('turns away someone who joins after the order', async () => {
      const { before, end, order, pay, join } = await twoMembersAndAThird();
      await before(/INTO team_members/, async () => {
        await end();
        await pay(await order());
      });
      expect((await join()).text).toContain('Acme has no running subscription');
    });

    it('is refused before any Checkout if someone joins first', async () => {
      const { shop, before, end, order, join } = await twoMembersAndAThird();
      await before(/INTO billing_accounts/, () => join().then(end));
      expect((await order()).text).toContain('The team has 3 members');
      expect(shop.openSessions()).toEqual([]);
    });
  });

  it('finds a team that a restore has lost, and gives it to no person', async () => {
    const { shop, team, owner, books } = await openTeam();
    const id = team.subscription.metadata.specflow_user_id;
    await shop.worker.db.exec(
      `DELETE FROM subscriptions\nDELETE FROM users WHERE id = '${id}'\nUPDATE users SET teams_founded = 0 WHERE id = '${owner.id}'
       UPDATE identities SET verified_email = subject WHERE user_id = '${owner.id}'\nDELETE FROM reconcile_progress`,
    );
    for (let run = 0; run < 3; run++) await shop.worker.cron();
    expect(await owner.checkout()).toContain('/checkout/');
    const page = await owner.press('/team', 'Continue to payment', { name: 'Acme', seats: 3 });
    expect(page.text).toContain('0 of 3 seats taken');
    expect(books.subscriptions).toHaveLength(1);
  });
});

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

describe('changing seats', () => {
  it('charges what it showed, once, and credits a decrease', async () => {
    const { shop, team, books } = await openTeam({ seats: 2 });
    shop.worker.advance((periodEndMs(team.subscription) - shop.clock.nowMs) / 2);
    const [page, other] = [await team.review(5), await team.review(6)];
    expect(page.text).toMatch(/charged \$12 now.*renewal then costs \$40/);
    expect(paid(books)).toEqual([1600]);
    shop.worker.advance(20 * MINUTE_MS);
    await Promise.all([page.submit('Pay $12'), page.submit('Pay $12')]);
    expect((await other.submit('Pay $16')).text).toContain('nothing was charged');
    expect([team.seats(), paid(books)]).toEqual([5, [1600, 1200]]);

    expect((await team.review(3)).text).toContain('$7.99 for the unused time');
    expect((await team.change(3)).text).toContain('0 of 3 seats taken');
    await shop.controls.renew(team.subscription.id);
    expect(paid(books).at(-1)).toBe(2400 - 799);
  });

  it('promises a cancelled team no credit and no renewal', async () => {
    const { shop, team } = await openTeam({ plan: 'year' });
    await shop.controls.cancelAtPeriodEnd(team.subscription.id);
    const { text } = await team.review(2);
    expect(text).toMatch(/The subscription ends on .* A credit is not paid out/);
    expect(text).not.toMatch(/next invoices|renewal then costs/);
  });

  it('gives no seat that was not paid for, and leaves only one invoice to pay', async () => {
    const { shop, team, owner, books } = await openTeam({ seats: 2 });
    books.cardsByCustomer[team.subscription.customer] = 'declines';
    const [first, second] = [await team.change(4), await team.change(3)];
    expect(second.text).toMatch(/Your card was declined.*0 of 2 seats taken.*It renews/);
    expect((await first.click('pay the invoice')).text).toContain('This invoice is void');
    shop.webhooks.hold();
    await (await second.click('pay the invoice')).submit('Pay');
    shop.worker.advance(MINUTE_MS);
    expect((await owner.open('/team')).text).toContain('0 of 3 seats taken');
    expect(paid(books)).toEqual([1600, 800]);
  });

  it('keeps the paid seats under Managed Payments when added ones are never paid for', async () => {
    const { shop, team, books } = await openTeam({ seats: 2 }, { TAX_MODE: 'managed' });
    const member = await team.newMember();
    books.cardsByCustomer[team.subscription.customer] = 'declines';
    await team.change(4);
    shop.worker.advance(DAY_MS);
    await shop.controls.settle();
    expect([books.invoices.at(-1).status, await member.isPro('?fresh=1')]).toEqual(['void', true]);
  });

  it('gives a paused team no grace for seats that wait for their payment', async () => {
    const { shop, team, books } = await openTeam({ seats: 2 });
    const member = await team.newMember();
    books.cardsByCustomer[team.subscription.customer] = 'declines';
    await team.change(4);
    await shop.controls.pause(team.subscription.id);
    expect([books.invoices.at(-1).status, await member.isPro('?fresh=1')]).toEqual(['open', false]);
  });

  it('keeps the grace of a failed renewal when a later invoice for seats is voided', async () => {
    const { shop, team, books } = await openTeam({ seats: 2 });
    const member = await team.newMember();
    shop.controls.configure({ pausesAtFirstFailure: true });
    const { id, items } = team.subscription;
    await shop.controls.failRenewal(id);
    await shop.stripe.subscriptions.update(id, {
      items: [{ id: items.data[0].id, quantity: 4 }],
      proration_behavior: 'always_invoice',
      payment_behavior: 'pending_if_incomplete',
    });
    await shop.stripe.invoices.voidInvoice(books.invoices.at(-1).id);
    expect((await member.license('?fresh=1')).status).toBe('grace');
  });

  it('charges nothing for a change that a renewal overtakes', async () => {
    const { shop, team, books } = await openTeam({ seats: 2 });
    const page = await team.review(3);
    shop.worker.advance(MINUTE_MS);
    shop.beforeReply = (call) =>
      call.endsWith('/create_preview') && shop.controls.renew(team.subscription.id);
    await page.submit('Pay $8');
    expect([team.seats(), paid(books)]).toEqual([2, [1600, 1600]]);
  });

  it('waits while a renewal has yet to be charged', async () => {
    const { shop, team } = await openTeam();
    shop.worker.advance(periodEndMs(team.subscription) - shop.clock.nowMs + MINUTE_MS);
    expect((await team.review(2)).text).toContain('being renewed');
    shop.worker.advance(60 * MINUTE_MS);
    expect((await team.change(2)).text).toContain('0 of 2 seats taken');
  });

  it('never goes below the members, even for one who joins meanwhile', async () => {
    const { shop, team } = await openTeam({ seats: 4 });
    for (let count = 0; count < 2; count++) await team.newMember();
    const late = await (await newPerson(shop)).openInvitation(await team.link());
    const { db } = shop.worker;
    const review = await team.review(2);
    await shop.redeploy({ DB: interrupt(db, /SET changing_to/, () => late.submit('Join the team')) });
    expect((await review.submit('Change seats')).status).toBe(409);
    expect((await team.review(2)).text).toContain('first choose whom to remove');

    const later = await (await newPerson(shop)).openInvitation(await team.link());
    const next = await team.review(3);
    let refusal = '';
    shop.beforeReply = async (call) => {
      if (call.startsWith('GET /v1/subscriptions/')) refusal = (await later.submit('Join the team')).text;
    };
    expect((await next.submit('Change seats')).text).toContain('3 of 3 seats taken');
    expect(refusal).toContain('no free seat');
  });

  it('keeps the earliest members, and says so, if seats are taken away at Stripe', async () => {
    const { shop, team, owner } = await openTeam();
    const members = [await team.newMember(), await team.newMember(), await team.newMember()];
    const items = [{ id: team.subscription.items.data[0].id, quantity: 2 }];
    await shop.stripe.subscriptions.update(team.subscription.id, { items, proration_behavior: 'none' });
    await shop.controls.settle();
    expect(await Promise.all(members.map((member) => member.isPro()))).toEqual([true, true, false]);
    expect((await owner.open('/team')).text).toMatch(/more members than seats.*No seat/);
    expect((await members[2].open('/account')).text).toContain('no paid seat for you');
  });

  it.each([
    ['a refund of added seats', 'active', (shop, team) => shop.controls.refund(team.subscription.id)],
    ['a dispute of added seats', 'canceled', (shop, team) => shop.controls.dispute(team.subscription.id)],
    [
      'a refund of the period',
      'canceled',
      (shop) => shop.stripe.refunds.create({ charge: shop.sandbox.state.charges[0].id }),
    ],
  ])('after %s, the subscription is %s', async (_, status, reverse) => {
    const { shop, team } = await openTeam();
    const member = await team.newMember();
    await team.change(4);
    await reverse(shop, team);
    await shop.controls.settle();
    expect([team.subscription.status, await member.isPro()]).toEqual([status, status === 'active']);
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
