// What one person does in her browser and her inbox. She is forgetful, and any page may refuse her.
import { expect } from 'vitest';
import { HOUR_MS, MINUTE_MS } from '../../../../src/protocol/time.ts';
import { openBrowser } from '../../../worker/support/browser.ts';
import { PASSWORD } from '../../../worker/support/names.ts';
import { pushRequest } from '../../../worker/support/sign-in.ts';
import { INBOXES, inboxOf, MISTYPED } from './ledger.ts';
import { PROVIDERS } from './world.ts';

const OFFER = 'You already have an account';
const QUESTION = 'You may already have Pro';
const WARNING_MAIL = 'before you pay again, verify';

const shows = (page, text) => page.html?.includes(text) ?? false;
export const linksIn = (mail) => mail?.text.match(/https:\S+token=\S+/g) ?? [];

/** Gives the address that now signs in, if the link worked. */
export async function setPassword(world, link: string) {
  const form = await openBrowser(world).visit(link);
  if (form.status !== 200) return undefined;
  let done = await form.submit('Set password', { password: PASSWORD });
  if (shows(done, 'Enter another address')) {
    const email = `spare${world.mails.length}.${world.identities().length}@home.example`;
    done = await done.submit('Set password', { email, password: PASSWORD });
  }
  return /Sign in as (\S+),/.exec(done.text)?.[1];
}

export async function askForReset(world, email: string) {
  const before = world.mails.length;
  await (await openBrowser(world).visit('/sign-in/email/forgot')).submit('Send the link', { email });
  return linksIn(world.mails[before]);
}

export function meetPerson(world, ledger) {
  const { random, note, count } = world.run;
  const anyAddress = () => random.pick(INBOXES[random.pick(['gmail', 'gmail', 'work', 'home'])]);
  world.profiles = {
    google: { id: 1, email: random.pick(INBOXES.gmail.slice(0, 2)) },
    github: { id: 2, email: anyAddress() },
    twitter: { id: 3, email: random.chance(0.5) ? anyAddress() : undefined },
  };
  const browser = openBrowser(world);
  /** The account page that she has open. */
  let open = null;

  const accountWith = (email) => world.identities().find(({ subject }) => subject === email)?.user_id;
  const signInsOf = (account) => world.identities().filter(({ user_id }) => user_id === account);
  const wayOf = ({ provider, subject }) => (provider === 'email' ? subject : provider);
  const isOffered = (way) => way.includes('@') || world.providers.includes(way);
  const usedWays = () => world.identities().map(wayOf).filter(isOffered);
  const addressesUsed: string[] = [];
  function anyWay() {
    if (addressesUsed.length > 0 && random.chance(0.35)) return random.pick(addressesUsed);
    if (world.providers.length > 0 && random.chance(0.55)) return random.pick(world.providers);
    return random.chance(0.12) ? MISTYPED : anyAddress();
  }

  /** `start` opens the first page of a way to sign in. */
  async function signIn(way: string, start) {
    note(`  by ${way} ${world.profiles[way]?.email ?? ''}`);
    const address = way.includes('@') ? way : world.profiles[way].email;
    if (address) addressesUsed.push(random.pick(INBOXES[inboxOf(address)] ?? [address]));
    if (!way.includes('@')) return start(way);
    const form = await start('email');
    const typed = { email: way, password: PASSWORD };
    if (accountWith(way)) return form.submit('Sign in', typed);
    return (await form.click('Create an account')).submit('Create account', typed);
  }

  async function answerOffer(offer) {
    const ways = usedWays();
    if (ways.length === 0 || random.chance(0.6)) {
      note('  makes a separate account');
      return offer.submit('Create a separate account');
    }
    const { flow } = offer.form('Create a separate account').fields;
    count('offers to link taken up');
    return signIn(random.pick(ways), (provider) => browser.visit(`${pathOf(provider)}?flow=${flow}`));
  }
  const pathOf = (provider) => (provider === 'email' ? '/sign-in/email' : `/auth/oauth/${provider}`);

  async function openAccount() {
    if (open && world.nowMs - open.atMs < 10 * MINUTE_MS) return open;
    const ways = usedWays();
    const way = ways.length > 0 && random.chance(0.85) ? random.pick(ways) : anyWay();
    let page = await signIn(way, (provider) => browser.visit(pathOf(provider)));
    if (shows(page, OFFER)) page = await answerOffer(page);
    ledger.observe();
    const account = /Account id (\S+)/.exec(page.text)?.[1];
    open = account ? { account, page, atMs: world.nowMs } : null;
    return open;
  }

  /** Opens the link of a mail that `act` causes, if she can read it, and presses its button. */
  async function confirmByMail(act, button: string) {
    const before = world.mails.length;
    const page = await act();
    const mail = world.mails[before];
    const [link] = mail && INBOXES[inboxOf(mail.to)] ? linksIn(mail) : [];
    return link ? (await browser.visit(link)).submit(button, { password: PASSWORD }) : page;
  }

  async function goOnToPay(first, warnedBy?: string) {
    let [page, warning] = [first, warnedBy];
    if (shows(page, QUESTION)) {
      note(`  is asked: ${page.text.slice(page.text.lastIndexOf(QUESTION)).slice(0, 200)}`);
      if (ledger.accountsSeen() === 1 && !world.wasRestored) expect.fail('Her only account is questioned');
      warning = 'the question';
      if (shows(page, 'Send a verification link') && random.chance(0.5)) {
        note('  verifies');
        await confirmByMail(() => page.submit('Send a verification link'), 'Verify');
        page = await page.submit('I have verified it');
      }
      if (shows(page, QUESTION)) {
        if (random.chance(0.5)) return count('warnings heeded');
        page = await page.submit('Buy anyway');
      }
    }
    ledger.observe();
    if (!page.url.pathname.startsWith('/checkout/')) return;
    const isWarning = ({ to, text, atMs }) =>
      INBOXES[inboxOf(to)] && text.includes(WARNING_MAIL) && world.nowMs - atMs < HOUR_MS;
    if (world.mails.some(isWarning)) warning ??= 'mail';
    const books = world.stripe.state;
    const { customer } = books.checkoutSessions.find(({ id }) => page.url.pathname.endsWith(id));
    const email = books.customers.find(({ id }) => id === customer).email ? undefined : anyAddress();
    note(`  pays ${email ?? ''}`);
    await page.submit('Pay', email && { email });
    ledger.judgePurchase(warning);
    await world.deliver(random.chance(0.2) ? /^checkout/ : /^$/);
    // The Worker learns of an address that was typed into Checkout at its next cron.
    if (email) await world.cron();
  }

  const inAccount = (act) => async () => {
    if (await openAccount()) await act(open, signInsOf(open.account));
  };
  const methods = () => browser.visit('/account/sign-in-methods');
  const emailOf = (signIns) => signIns.find(({ provider }) => provider === 'email');

  async function linkEmail() {
    const email = anyAddress();
    note(`  ${email}`);
    await confirmByMail(
      async () => (await methods()).submit('Link email', { email, password: PASSWORD }),
      'Link email',
    );
  }

  return {
    forgetSession() {
      open = null;
    },
    acts: {
      async 'upgrades in the editor'() {
        const start = async (provider) =>
          browser.visit((await pushRequest(world, { intent: 'upgrade', provider })).url);
        let page = await signIn(anyWay(), start);
        const wasOffered = shows(page, OFFER);
        if (wasOffered) page = await answerOffer(page);
        ledger.observe();
        await goOnToPay(page, wasOffered ? 'the offer to link' : undefined);
      },
      'upgrades on her account page': inAccount(async () => {
        const page = await browser.visit('/account');
        const button = /Upgrade for [^<]+/.exec(page.html)?.[0];
        if (button) await goOnToPay(await page.submit(button));
      }),
      'links a sign-in': inAccount(async ({ account }, signIns) => {
        const free = ['email', ...world.providers].filter(
          (way) => !signIns.some(({ provider }) => provider === way),
        );
        if (free.length === 0) return;
        const provider = random.pick(free);
        note(`  ${provider} ${world.profiles[provider]?.email ?? ''}`);
        if (provider === 'email') await linkEmail();
        else await (await methods()).submit(`Link ${PROVIDERS[provider]}`);
        if (signInsOf(account).length > signIns.length) count('sign-ins linked');
      }),
      'unlinks a sign-in': inAccount(async ({ account }, signIns) => {
        const page = signIns.length > 1 && (await methods());
        if (!page || !shows(page, '>Unlink<')) return;
        const { provider } = random.pick(signIns);
        note(`  ${provider}`);
        await page.submit('Unlink', { provider });
        open = null;
        if (signInsOf(account).length === signIns.length) return;
        ledger.takeCharge(account);
        count('sign-ins unlinked');
      }),
      'changes her email': inAccount(async ({ account }, signIns) => {
        if (!emailOf(signIns)) return linkEmail();
        const email = anyAddress();
        note(`  to ${email}`);
        await confirmByMail(
          async () => (await browser.visit('/account/email')).submit('Change email', { email }),
          'Confirm',
        );
        if (emailOf(signInsOf(account)).subject === emailOf(signIns).subject) return;
        ledger.takeCharge(account);
        count('emails changed');
      }),
      async 'verifies her email'() {
        const mail = world.mails.findLast(
          ({ to, text }) => to !== MISTYPED && text.includes('/verify-email'),
        );
        const form = mail && (await browser.visit(linksIn(mail)[0]));
        if (form?.status !== 200) return;
        await form.submit('Verify', { password: PASSWORD });
        count('emails verified');
      },
      async 'resets her password'() {
        const address = anyAddress();
        const links = await askForReset(world, address);
        const email = links.length > 0 && (await setPassword(world, random.pick(links)));
        if (!email) return;
        note(`  of ${email}, through ${address}`);
        open = null;
        ledger.takeCharge(accountWith(email), inboxOf(address));
        count('passwords reset');
      },
      'deletes her account': inAccount(async ({ account }) => {
        await (await browser.visit('/account/delete')).submit('Delete my account', { understood: 'yes' });
        open = null;
        expect(signInsOf(account), 'the sign-ins of a deleted account').toEqual([]);
        ledger.assertNotBilled(account);
        count('accounts deleted');
      }),
      'gives GitHub another address'() {
        world.profiles.github.email = anyAddress();
        open = null;
      },
    },
  };
}
