import { compactVerify } from 'jose/jws/compact/verify';
import type { LeasePublicKey } from '../protocol/license.ts';

/** The payload of a JWS of this kind that one of the keys has signed. Only someone who holds a lease loads this. */
export async function signedPayload(
  jws: string,
  keys: readonly LeasePublicKey[],
  { alg, typ }: { alg: string; typ: string },
): Promise<string | undefined> {
  function pickKey({ kid }: { kid?: string }): LeasePublicKey {
    const key = keys.find((candidate) => candidate.kid === kid);
    if (!key) throw new Error('Unknown key');
    // A copy, as jose freezes what it is given.
    return { ...key };
  }
  const verified = await compactVerify(jws, pickKey, { algorithms: [alg] }).catch(() => undefined);
  return verified?.protectedHeader.typ === typ ? new TextDecoder().decode(verified.payload) : undefined;
}
