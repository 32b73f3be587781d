// The selector and its modal, built apart as /assets/wallet-selector.js. Pages reach it through connection.ts.
import {
  actionCreators,
  setupWalletSelector,
  type WalletModuleFactory,
  type WalletSelector,
} from '@near-wallet-selector/core';
import { setupModal, type WalletSelectorModal } from '@near-wallet-selector/modal-ui';
import type { Challenge, ContractCall, WalletSettings } from '../../near/page-data.ts';
import { lazyWallet, worksInThisBrowser } from './lazy-wallet.ts';
import { addNoteToList, makeAccessible } from './modal-access.ts';

const NEEDS_WEBHID = 'This site takes only a Ledger, which needs Chrome or Edge on a computer.';
const MOVING_FROM_MY_NEAR_WALLET =
  'MyNearWallet no longer signs for apps. If you used it, import your account into one of these wallets with its recovery phrase: its name and license stay the same.';

export interface Wallets {
  accountId(): string | undefined;
  /** Opens the modal, and resolves when it closes, with or without an account. */
  choose(): Promise<void>;
  /** Makes this the account that signs, if the wallet has connected it. */
  switchTo(accountId: string): void;
  /** These two resolve to nothing for a wallet that leaves the page to ask. */
  sign(challenge: Challenge): Promise<unknown>;
  send(call: ContractCall): Promise<unknown>;
}

async function loadExtraWallets(url: string | undefined): Promise<WalletModuleFactory[]> {
  try {
    return url ? [(await import(url)).default] : [];
  } catch (error) {
    console.error('The wallet that NEAR_EXTRA_WALLET_URL names could not be loaded.', error);
    return [];
  }
}

async function chooseIn(modal: WalletSelectorModal, selector: WalletSelector): Promise<void> {
  if (selector.isSignedIn()) {
    // The modal would only say "connected". A wallet that will not let go can still be replaced in it.
    await (await selector.wallet()).signOut().catch(() => {});
  }
  await new Promise<void>((resolve) => {
    const finish = (): void => {
      for (const subscription of subscriptions) subscription.remove();
      resolve();
    };
    const subscriptions = [modal.on('onHide', finish), selector.on('signedIn', finish)];
    modal.show();
  });
  modal.hide();
}

export async function openWallets(settings: WalletSettings): Promise<Wallets> {
  const { network, rpcUrl, indexerUrl, contractId, extraWalletUrl } = settings;
  const offered = settings.wallets.filter(worksInThisBrowser);
  const extraWallets = await loadExtraWallets(extraWalletUrl);
  const selector = await setupWalletSelector({
    network: { networkId: network, nodeUrl: rpcUrl, helperUrl: '', explorerUrl: '', indexerUrl },
    fallbackRpcUrls: [rpcUrl],
    languageCode: 'en',
    optimizeWalletOrder: false,
    modules: [...extraWallets, ...offered.map((id) => lazyWallet(id, contractId))],
  });
  // No contract is named, so a wallet that can connect without adding a key adds none.
  const modal = setupModal(selector, { theme: 'auto' });
  makeAccessible();
  if (offered.length + extraWallets.length === 0) addNoteToList(NEEDS_WEBHID);
  else if (!offered.includes('my-near-wallet')) addNoteToList(MOVING_FROM_MY_NEAR_WALLET);
  const accounts = (): { accountId: string; active: boolean }[] => selector.store.getState().accounts;

  return {
    accountId: () => accounts().find(({ active }) => active)?.accountId || undefined,
    choose: () => chooseIn(modal, selector),
    switchTo(wanted) {
      if (accounts().some(({ accountId }) => accountId === wanted)) selector.setActiveAccount(wanted);
    },
    // The build injects `Buffer`, which the selector insists on.
    async sign({ message, recipient, nonce }) {
      return (await selector.wallet()).signMessage({
        message,
        recipient,
        nonce: Buffer.from(nonce, 'base64'),
      });
    },
    async send({ signerId, receiverId, methodName, args, gas, deposit }) {
      const actions = [actionCreators.functionCall(methodName, args, BigInt(gas), BigInt(deposit))];
      // The plural, because HERE's signAndSendTransaction drops `receiverId`.
      const transactions = [{ signerId, receiverId, actions }];
      const outcomes = await (await selector.wallet()).signAndSendTransactions({ transactions });
      return outcomes ? outcomes[0] : undefined;
    },
  };
}
