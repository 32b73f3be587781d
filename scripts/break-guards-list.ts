export interface Guard {
  name: string;
  file: string;
  /** Text that occurs once in the file, and what takes its place. */
  change: [from: string, to: string];
  /** A test file, and a pattern for the names of the tests in it that must notice. */
  caughtBy: [file: string, names: string];
}

const OAUTH = 'test/worker/oauth.test.ts';
const SIGN_IN = 'test/worker/sign-in.test.ts';
const WALLETS = 'test/worker/near/sign-in.test.ts';
const BILLING_MODEL: Guard['caughtBy'] = ['test/unit/faults/billing.test.ts', 'locks no payer out'];
const PEOPLE_MODEL: Guard['caughtBy'] = ['test/unit/faults/people.test.ts', 'warns a person'];
const CLIENT_MODEL: Guard['caughtBy'] = ['test/unit/faults/client.test.ts', 'keeps the last wish'];
const BAD_REQUESTS: Guard['caughtBy'] = ['test/worker/faults/routes.test.ts', 'answers bad input'];

export const guards: Guard[] = [
  {
    name: 'PKCE',
    file: 'worker/flows/codes.ts',
    change: ['await assertVerifier(grant.codeChallenge, fields.code_verifier);', ''],
    caughtBy: [OAUTH, 'refuses a code with'],
  },
  {
    name: 'one-time codes',
    file: 'worker/core/one-time.ts',
    change: [
      'DELETE FROM one_time_secrets WHERE hash = ? AND',
      'UPDATE one_time_secrets SET kind = kind WHERE hash = ? AND',
    ],
    caughtBy: [OAUTH, 'spends a code once'],
  },
  {
    name: 'redirect allow-list',
    file: 'worker/flows/redirects.ts',
    change: [' && url.host.toLowerCase() === policy.extensionId', ''],
    caughtBy: [OAUTH, 'refuses the redirect'],
  },
  {
    name: 'audience',
    file: 'worker/sessions/access-tokens.ts',
    change: ['audience: config.clientId,', ''],
    caughtBy: [OAUTH, 'are refused with another audience'],
  },
  {
    name: 'refresh reuse',
    file: 'worker/sessions/sessions.ts',
    change: ['await deleteSession(services, presented.id);', ''],
    caughtBy: [OAUTH, 'ends when an older token is used'],
  },
  {
    name: 'upstream state',
    file: 'worker/core/one-time.ts',
    change: ['[kind.name, boundTo ?? null, secret]', '[kind.name, secret]'],
    caughtBy: [SIGN_IN, 'takes a state once'],
  },
  {
    name: 'CSRF token',
    file: 'worker/pages/browser.ts',
    change: [" && equalSecrets(token ?? '', await csrfToken(c))", ''],
    caughtBy: [SIGN_IN, 'refuses a post with no token'],
  },
  {
    name: 'sign-in limit',
    file: 'worker/core/attempts.ts',
    change: ['limit.windowMs, limit.max,', 'limit.windowMs, limit.max + 1,'],
    caughtBy: [SIGN_IN, 'allows five failures'],
  },
  {
    name: 'webhook signature',
    file: 'worker/stripe/webhook.ts',
    change: ['await verifyEvent(services, body, signature)', 'JSON.parse(new TextDecoder().decode(body))'],
    caughtBy: ['test/worker/billing/sync.test.ts', 'are refused unless the very body was signed'],
  },
  {
    name: 'wallet signature',
    file: 'worker/near/nep413.ts',
    change: ['keyType.verify(publicKey, digest, signature).catch(() => false)', 'true'],
    caughtBy: [WALLETS, 'refuses a signature over'],
  },
  {
    name: 'full-access key',
    file: 'worker/near/proof.ts',
    change: ["if (permission === 'FullAccess') return;", 'if (permission !== null) return;'],
    caughtBy: [WALLETS, 'refuses a function-call key'],
  },
  {
    name: 'admin session',
    file: 'worker/admin/sessions.ts',
    change: [
      'WHERE secret_hash = ? AND expires_at_ms > ? AND id = 1',
      'WHERE secret_hash = ? AND ? AND id = 1',
    ],
    caughtBy: ['test/worker/admin/access.test.ts', 'gives a session of 12 hours'],
  },
  {
    name: 'client state',
    file: 'src/client/sign-in.ts',
    change: [" && callback.get('state') === awaited.state", ''],
    caughtBy: ['test/unit/client/sign-in.test.ts', 'with an unknown state'],
  },
  {
    name: 'lease signature',
    file: 'src/client/signature.lazy.ts',
    change: [
      'await compactVerify(jws, pickKey, { algorithms: [alg] })',
      "await Promise.resolve({ protectedHeader: { typ }, payload: Buffer.from(jws.split('.')[1], 'base64url') })",
    ],
    caughtBy: ['test/unit/client/license.test.ts', 'that is edited in storage'],
  },
  {
    name: 'lease owner',
    file: 'src/client/lease.ts',
    change: ['return isOurs ? claims : undefined;', 'return claims;'],
    caughtBy: ['test/unit/client/license.test.ts', 'copied from another user'],
  },
  {
    name: 'waiting for an older token',
    file: 'src/client/ledger.ts',
    change: ['await letOlderTokenArrive(record);', ''],
    caughtBy: ['test/unit/client/windows.test.ts', 'is not overtaken by a newer token'],
  },
  {
    name: 'yielding to a newer token',
    file: 'src/client/ledger.ts',
    change: ['return (await requested()) <= next;', 'return true;'],
    caughtBy: ['test/unit/client/windows.test.ts', 'gives up when a newer token sets out'],
  },
  {
    name: 'session owner',
    file: 'worker/licenses/card-store.ts',
    change: ["(user_id = ?1 AND auth_type = 'oauth' AND", "(auth_type = 'oauth' AND"],
    caughtBy: ['test/worker/billing/license.test.ts', 'another user’s session'],
  },
  {
    name: 'limit on API calls',
    file: 'worker/core/call-limit.ts',
    change: ['(await binding.limit({ key })).success', 'true'],
    caughtBy: ['test/worker/platform.test.ts', 'calls beyond 100 a minute'],
  },

  // The rest show that the generated tests can fail, at the size that they have in `npm test`.
  {
    name: 'a stale read of Stripe',
    file: 'worker/stripe/sync-store.ts',
    change: ['iif(sync_written = ?3, ?2, sync_written)', 'iif(?3 >= 0, ?2, sync_written)'],
    caughtBy: ['test/worker/billing/sync.test.ts', 'never let a slow read'],
  },
  {
    name: 'a second subscription',
    file: 'worker/stripe/checkout.ts',
    change: [
      'if (!page) await closeSession(billing, session.id);\n    return page;',
      'if (page) return page;',
    ],
    caughtBy: BILLING_MODEL,
  },
  {
    name: 'retries of a failed event',
    file: 'worker/stripe/webhook.ts',
    change: ["mode === 'payment',\n    });", "mode === 'payment',\n    }).catch(() => null);"],
    caughtBy: BILLING_MODEL,
  },
  {
    name: 'the warning by mail',
    file: 'worker/stripe/doubts.ts',
    change: ['toMail.add(own.mailbox)', 'void 0'],
    caughtBy: PEOPLE_MODEL,
  },
  {
    name: 'a mailbox that a restore lost',
    file: 'worker/stripe/sign-in-sync.ts',
    change: ["signIn.proof === 'resets' ? 'restore' : 'recalled'", "'recalled'"],
    caughtBy: PEOPLE_MODEL,
  },
  {
    name: 'Disconnect across windows',
    file: 'src/client/ledger.ts',
    change: ['(await ended.read()).includes(sessionId) || endedHere', 'endedHere'],
    caughtBy: CLIENT_MODEL,
  },
  {
    name: 'a stale window’s refresh',
    file: 'src/client/tokens.ts',
    change: ['!(await ledger.claimRefresh(record))', 'false'],
    caughtBy: CLIENT_MODEL,
  },
  {
    name: 'checking JSON',
    file: 'worker/core/request.ts',
    change: ['return parseInput(schema, body);', 'return body;'],
    caughtBy: BAD_REQUESTS,
  },
  {
    name: 'escaping in a form',
    file: 'worker/pages/forms.tsx',
    change: [
      '<input required {...input}',
      '<i dangerouslySetInnerHTML={{ __html: String(input.value) }} /><input {...input}',
    ],
    caughtBy: BAD_REQUESTS,
  },
];
