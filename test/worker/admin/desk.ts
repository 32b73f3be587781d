import { DAY_MS } from '../../../src/protocol/time.ts';
import { openOffice } from './office.ts';

export async function openDesk(settings = {}) {
  const office = await openOffice(settings);
  for (const table of ['users', 'subscriptions', 'crypto_subscriptions', 'wallet_payments'])
    await office.sql(`DELETE FROM ${table}`);
  const desk = {
    ...office,
    admin: await office.signIn(),
    press: async (path, label, fields) => (await desk.admin.visit(path)).submit(label, fields),
    /** A payment straight to the contract, which the server then sees. */
    async payOnChain(accountId, days) {
      const fromMs = Math.max(office.worker.clock.nowMs, office.chain.expiriesMs.get(accountId) ?? 0);
      office.chain.expiriesMs.set(accountId, fromMs + days * DAY_MS);
      return desk.press(`/admin/wallets/${accountId}`, 'Re-check now');
    },
    async pass(days) {
      office.worker.advance(days * DAY_MS);
      desk.admin = await office.signIn();
    },
  };
  return desk;
}

export const pageOf = (user) => `/admin/users/${user.id}`;
