// Apart from the schemas, which an editor need not build in order to activate.
import type { Provider } from './session.ts';

export const providerLabels: Record<Provider, string> = {
  google: 'Google',
  github: 'GitHub',
  twitter: 'X',
  email: 'Email',
  code: 'Secret code',
  near: 'NEAR wallet',
};
