// What a server could know of the person, and what she is owed. It shares no code with the Worker: it goes by
// Stripe's books, by which sign-ins each account has been seen with, and by where her mail really arrives.
import { expect } from 'vitest';
import { chargesFor, hasGoneBack } from '../billing/truth.ts';

export const INBOXES = {
  gmail: ['ada.l@gmail.com', 'adal@gmail.com', 'adal+pro@googlemail.com'],
  work: ['ada@work.example'],
  home: ['ada@home.example'],
};
/** She types it now and then, and nobody reads it. */
export const MISTYPED = 'ada@hmoe.example';

export function inboxOf(address: string) {
  return Object.keys(INBOXES).find((name) => INBOXES[name].includes(address)) ?? address;
}

const holderOf = (subscription) => subscription.metadata.specflow_user_id;

export function openLedger(world) {
  const books = world.stripe.state;
  const { count } = world.run;
  /** By account: each inbox and provider that it has had. */
  let ties = new Map<string, Set<string>>();
  let tiesAtBackup = ties;
  /** By account: the verified inboxes that a restore took from it while it paid. */
  const lostInboxes = new Map<string, Set<string>>();
  const holders = new Map();

  const tiesOf = (account) => ties.get(account) ?? new Set();
  const tie = (account, more) => ties.set(account, tiesOf(account).union(new Set(more)));
  const running = () => books.subscriptions.filter(({ ended_at }) => ended_at === null);
  const paidFor = () => running().filter(({ id }) => !hasGoneBack(books, chargesFor(books, id).at(-1)));

  /** A verified email sign-in is the address that she chose. Without one, any that a provider vouches for counts. */
  function shownInboxes(account) {
    const verified = world.identities().filter((row) => row.user_id === account && row.verified_email);
    const chosen = verified.filter(({ provider }) => provider === 'email');
    return new Set((chosen.length > 0 ? chosen : verified).map((row) => inboxOf(row.verified_email)));
  }
  const verifiedInboxes = (account) => shownInboxes(account).union(lostInboxes.get(account) ?? new Set());

  function observe() {
    for (const { user_id, provider, subject, verified_email } of world.identities()) {
      tie(
        user_id,
        provider === 'email' ? [inboxOf(subject)] : [provider, inboxOf(verified_email ?? provider)],
      );
    }
    for (const subscription of running()) {
      const [before, holder] = [holders.get(subscription.id), holderOf(subscription)];
      if (before === holder) continue;
      if (before) count('subscriptions claimed after a restore');
      const receipts = books.customers.find(({ id }) => id === subscription.customer).email;
      tie(holder, [inboxOf(receipts), ...tiesOf(before)]);
      holders.set(subscription.id, holder);
    }
  }

  return {
    observe,
    paidFor,
    verifiedInboxes: (subscription) => [...verifiedInboxes(holderOf(subscription))],
    isLost: (subscription, inbox) => !shownInboxes(holderOf(subscription)).has(inbox),
    accountsSeen: () => ties.size,

    backUp() {
      tiesAtBackup = new Map(ties);
      world.backUp();
    },
    /** Stripe outlasts a restore, so an account that pays keeps its past. Of any other, nothing is left. */
    restore() {
      const payers = running().map(holderOf);
      const had = payers.map(verifiedInboxes);
      world.restore();
      ties = new Map([...tiesAtBackup, ...payers.map((account) => [account, tiesOf(account)])]);
      lostInboxes.clear();
      for (const [at, account] of payers.entries())
        lostInboxes.set(account, had[at].difference(shownInboxes(account)));
    },
    /** She has settled anew who can get into the account. */
    takeCharge(account, through?) {
      lostInboxes.set(account, new Set(lostInboxes.get(account)?.has(through) ? [through] : []));
    },

    /** An email sign-in that `act` proves is her own choice of mailbox, and outranks any that a restore lost. */
    async noticeChosenEmails(act) {
      const chosen = () => world.identities().filter((row) => row.provider === 'email' && row.verified_email);
      const before = chosen();
      await act();
      for (const { user_id, subject } of chosen()) {
        if (!before.some((row) => row.user_id === user_id && row.subject === subject))
          lostInboxes.delete(user_id);
      }
    },

    /** Call it once she has paid, before `observe`. */
    judgePurchase(warning: string | undefined) {
      const bought = books.subscriptions.at(-1);
      const buyer = holderOf(bought);
      const others = paidFor().filter((other) => other !== bought);
      if (others.length === 0)
        return count(warning ? 'only purchases, warned' : 'only purchases, not warned');
      if (others.some((other) => holderOf(other) === buyer)) expect.fail('One account is billed twice');
      if (warning) return count(`second purchases, warned by ${warning}`);
      const shared = others.flatMap((other) => [...tiesOf(holderOf(other)).intersection(tiesOf(buyer))]);
      if (shared.length === 0) return count('exempt: second purchases by accounts with nothing in common');
      const isInUse = world.identities().some((row) => row.subject === MISTYPED && row.user_id !== buyer);
      if (shared.every((each) => each === MISTYPED) && !isInUse) {
        return count('exempt: second purchases tied only by a former address that nobody reads');
      }
      expect.fail(`She has paid twice with no warning, though both accounts have had: ${shared}`);
    },
    assertNotBilled(account) {
      if (running().some((each) => holderOf(each) === account))
        expect.fail('A deleted account is still billed');
    },
  };
}
