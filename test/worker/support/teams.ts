import { openShop } from '../billing/shop.ts';
import { openBrowser } from './browser.ts';
import { PASSWORD } from './worker.ts';

export const SEAT_SETTINGS = { TEAM_SEAT_PRICE_CENTS: '800', YEARLY_PRICE_CENTS: '5000' };

/** A card account with an editor's session, and a browser that signs in again whenever it has to. */
export async function newPerson(shop) {
  const user = await shop.newUser();
  const browser = openBrowser({
    outside: shop.worker.outside,
    request: (...args) => shop.worker.request(...args),
  });
  async function signIn(page) {
    const form = await browser.visit(`/sign-in/email${page.url.search}`);
    return form.submit('Sign in', { email: user.email, password: PASSWORD });
  }
  const person = {
    ...user,
    browser,
    async open(path) {
      const page = await browser.visit(path);
      return page.url.pathname.startsWith('/sign-in') ? signIn(page) : page;
    },
    press: async (path, label, fields) => (await person.open(path)).submit(label, fields),
    async openInvitation(link) {
      const page = await browser.visit(link);
      return page.text.includes('Sign in to join') ? signIn(await page.click('Sign in to join')) : page;
    },
    join: async (link) => (await person.openInvitation(link)).submit('Join the team'),
    isPro: async (query) => (await user.license(query)).lease !== null,
  };
  return person;
}

export async function newTeam(shop, { name = 'Acme', seats = 3, plan = 'month' } = {}, owner = undefined) {
  owner ??= await newPerson(shop);
  const checkout = await owner.press('/team', 'Continue to payment', { name, seats, plan });
  const team = {
    owner,
    page: await checkout.submit('Pay', { email: owner.email }),
    subscription: shop.sandbox.state.subscriptions.at(-1),
    seats: () => team.subscription.items.data[0].quantity,
    link: async () => /https:\S+/.exec((await owner.press('/team', 'Create a link to copy')).text)[0],
    async newMember() {
      const member = await newPerson(shop);
      await member.join(await team.link());
      return member;
    },
    review: (count) => owner.press('/team', 'Review change', { seats: count }),
    async change(count) {
      const page = await team.review(count);
      return page.submit(/Pay \$[\d.,]+/.exec(page.text)?.[0] ?? 'Change seats');
    },
  };
  return team;
}

export async function openTeam(order = {}, settings = {}) {
  const shop = await openShop({ ...SEAT_SETTINGS, ...settings });
  const team = await newTeam(shop, order);
  return { shop, team, owner: team.owner, books: shop.sandbox.state };
}
