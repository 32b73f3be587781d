// What an owner and the people they invite can do, each through the forms of the pages.
import { expect } from 'vitest';
import { DAY_MS } from '../../../../src/protocol/time.ts';
import { randomSecret, sha256 } from '../../../../worker/core/secrets.ts';
import { insertSession } from '../../../../worker/sessions/sessions.ts';
import { ORIGIN } from '../billing/deployment.ts';
import type { Racer, Turn } from '../billing/race.ts';

export async function newPerson(world, db, id: string) {
  const person = await world.newUser(id);
  const user = { authType: 'oauth', userId: id, provider: 'github' };
  const services = { db, now: () => world.nowMs };
  const { secret } = await insertSession(services, { kind: 'browser', user, lifetimeMs: 999 * DAY_MS });
  const browser = randomSecret();
  return {
    ...person,
    cookies: `__Host-sf_session=${secret}; __Host-sf_browser=${browser}`,
    hidden: { account: `oauth:${id}`, csrf: await sha256(`csrf:${browser}`) },
  };
}

/** Only an injected failure excuses a 500. */
async function post(world, turn: Turn, person, path: string, fields = {}) {
  const isolate = world.takeIsolate(turn);
  const body = new URLSearchParams({ ...person.hidden, ...fields }).toString();
  const headers = { Cookie: person.cookies, 'Content-Type': 'application/x-www-form-urlencoded' };
  const response = await isolate.fetch(new Request(ORIGIN + path, { method: 'POST', headers, body }));
  const html = await response.text();
  world.run.note(`    -> ${response.status} ${/role="alert">([^<]*)/.exec(html)?.[1] ?? ''}`);
  if (response.status === 500 && !isolate.faults.includes('D1')) expect.fail(`${path} answered 500: ${html}`);
  return { status: response.status, html, find: (pattern: RegExp) => pattern.exec(html)?.[1] };
}

export function payAt(world, url: string) {
  const body = new URLSearchParams({ action: 'pay', email: 'bills@example.com' });
  return world.stripe.fetch(new Request(url, { method: 'POST', body }));
}

export const buy = (world, seats: number, pays: boolean): Racer => ({
  name: `the owner orders ${seats} seats`,
  async run(turn) {
    const plan = world.run.random.pick(['month', 'month', 'year']);
    const page = await post(world, turn, world.owner, '/team/buy', { name: 'Acme', seats, plan });
    const tab = page.find(/href="([^"]+\/checkout\/[^"]+)"/);
    if (!tab) return;
    world.tabs.push(tab);
    if (pays) await turn('pays', () => payAt(world, tab));
  },
});

export const payInOldTab = (world): Racer => ({
  name: 'the owner pays in an old tab',
  run: (turn) => turn('pays', () => payAt(world, world.run.random.pick(world.tabs.slice(-3)))),
});

export const invite = (world): Racer => ({
  name: 'the owner invites',
  async run(turn) {
    const secret = (await post(world, turn, world.owner, '/team/invite')).find(/invitation=([\w-]+)/);
    if (secret) world.invitations.push({ secret });
  },
});

export const accept = (world, person): Racer => ({
  name: `${person.id} accepts`,
  async run(turn) {
    const { random, count } = world.run;
    const unused = world.invitations.filter(({ isUsed }) => !isUsed);
    const invitation = random.pick(unused.length > 0 ? unused : world.invitations);
    const { status, html } = await post(world, turn, person, '/team/join', { invitation: invitation.secret });
    if (status === 303) invitation.isUsed = true;
    count(
      status === 303
        ? 'seats taken'
        : html.includes('no free seat')
          ? 'refused as full'
          : 'refused otherwise',
    );
  },
});

export const remove = (world, person): Racer => ({
  name: `the owner removes ${person.id}`,
  run: (turn) => post(world, turn, world.owner, '/team/remove', { member: person.id }),
});

export const changeSeats = (world, seats: number): Racer => ({
  name: `the owner changes to ${seats} seats`,
  async run(turn) {
    const { random, count } = world.run;
    const review = await post(world, turn, world.owner, '/team/seats', { seats });
    const quote = review.find(/"quote" value="(.*?)"/);
    if (review.html.includes('whom to remove')) count('decreases refused');
    if (!quote) return;
    world.agreedCents.push(Math.round(Number(review.find(/Pay \$([\d.]+)/) ?? 0) * 100));
    for (let clicks = random.between(1, 2); clicks > 0; clicks--) {
      const page = await post(world, turn, world.owner, '/team/seats/confirm', { quote });
      const invoice = page.find(/href="([^"]+\/invoice\/[^"]+)"/);
      if (invoice) world.tabs.push(invoice);
      if (invoice) count('changes that wait for a payment');
    }
  },
});
