import fc from 'fast-check';
import { expect, test } from 'vitest';
import { redact } from '../../../src/editor/log.ts';
import { present } from '../../../src/editor/presentation.ts';
import { plainText } from '../../../src/editor/text.ts';
import { license, states } from './fixtures.ts';

test.each([
  ['signedOut', 'Signed out', ['connect', 'upgrade']],
  ['free', 'Free', ['refresh', 'upgrade', 'manageAccount', 'disconnect']],
  ['pro', 'Pro', ['refresh', 'manageBilling', 'manageAccount', 'disconnect']],
  ['overdue', 'Pro (payment overdue)', ['refresh', 'manageBilling', 'manageAccount', 'disconnect']],
  ['offline', 'Pro (offline)', ['refresh', 'manageBilling', 'manageAccount', 'disconnect']],
  ['expired', 'Expired', ['refresh', 'upgrade', 'manageBilling', 'manageAccount', 'disconnect']],
  ['unknown', 'Could not check', ['refresh', 'manageAccount', 'disconnect']],
] as const)('%s has its own label and actions', (kind, label, actions) => {
  expect(present(states[kind])).toMatchObject({ label, actions });
});

test.each([
  [{}, 'Renews'],
  [{ renews: false }, 'Ends'],
  [{ trial: true }, 'Trial ends'],
])('a license with %j words its date as "%s"', (terms, label) => {
  const { facts } = present({ ...states.pro, license: { ...license, ...terms } }, 'en');
  expect(facts).toContainEqual({ label, value: 'Jan 15, 2030' });
});

test('a crypto license is prepaid, and has no billing portal', () => {
  const { facts, actions } = present({
    ...states.pro,
    license: { ...license, source: 'crypto', renews: false },
  });
  expect(facts).toContainEqual({ label: 'Source', value: 'Crypto, prepaid' });
  expect(actions).not.toContain('manageBilling');
});

test('no text can become an icon, a link or a second line', () => {
  const unit = fc.constantFrom('$', '(', ')', '[', ']', '\\', '\n', '\u202e', 'zap', 'command:x');
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      expect(plainText(text)).not.toMatch(/\$\(|\]\(|[\n\u202e]/);
    }),
  );
  expect(plainText('$(zap) [x](command:y)').replaceAll('\u200b', '')).toBe('$(zap) [x](command:y)');
});

test.each([
  ['lease eyJhbGciOiJFZERTQSJ9.eyJzdWIiOiJ1In0.c2ln refused', 'lease [removed] refused'],
  ['Authorization: Bearer abc', 'Authorization: Bearer [removed]'],
  ['opened vscode://a.b/callback?code=abc&state=d', 'opened vscode://a.b/callback?[removed]'],
  ['{"refresh_token":"abc"}', '{"refresh_token":"[removed]"}'],
  ['got q7Zk-Vb2_xR9mT4wLp8sYd1Hn6Jc3Fg5AeUo0iKtBzX', 'got [removed]'],
])('the log drops the secret in %s', (line, expected) => {
  expect(redact(line)).toBe(expected);
});

test('the log keeps addresses, long file names and error ids', () => {
  const line =
    'https://example.com/api: wrote 02-accounts-and-billing-for-larger-teams/02-01-PLAN.md (K7Q2M9XD)';
  expect(redact(line)).toBe(line);
});

test('a prepaid license is renewed, and has no billing to manage', () => {
  const prepaid = { ...states.pro, license: { ...license, source: 'crypto', renews: false } } as const;
  expect(present(prepaid).actions).toEqual(['refresh', 'renew', 'manageAccount', 'disconnect']);
});

test.each(['pro', 'overdue'] as const)(
  'a member who is %s sees their team, and only billing of their own',
  (kind) => {
    const seated = (team) => present({ ...states[kind], license: { ...license, team } });
    expect(seated({ name: 'Acme' }).facts).toContainEqual({ label: 'Team', value: 'Acme' });
    expect(seated({ name: 'Acme' }).actions).not.toContain('manageBilling');
    const { facts, actions } = seated({ name: 'Acme', paysAlone: true });
    expect(facts).toContainEqual({ label: 'Team', value: 'Acme (you also have Pro of your own)' });
    expect(actions).toContain('manageBilling');
  },
);
