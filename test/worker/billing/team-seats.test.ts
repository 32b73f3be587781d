import { describe, expect, it } from 'vitest';
import { DAY_MS, MINUTE_MS } from '../../../src/protocol/time.ts';
import { interrupt } from '../account/site.ts';
import { newPerson, newTeam, openTeam, SEAT_SETTINGS } from '../support/teams.ts';
import { openShop, periodEndMs } from './shop.ts';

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
