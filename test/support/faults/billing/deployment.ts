import { exportJWK, generateKeyPair } from 'jose';
import { createStripeSandbox } from '../../../../sandbox/stripe/index.ts';
import { SANDBOX_PRICE_ID } from '../../../../sandbox/stripe/state.ts';
import { readConfig } from '../../../../worker/config.ts';
import { randomSecret } from '../../../../worker/core/secrets.ts';
import { createSession } from '../../../../worker/sessions/sessions.ts';
import { createWorker } from '../../../../worker/worker.ts';
import type { Run } from '../seeds.ts';
import type { Turn } from './race.ts';

export const ORIGIN = 'https://license.example.com';
const STRIPE_ORIGIN = 'https://stripe.example.com';
const STRIPE_FAULTS = ['unavailable', 'lost-reply', 'server-error', 'no-error-key', 'rate-limited'] as const;
const PLANS = {
  YEARLY_PRICE_CENTS: '4800',
  STRIPE_YEARLY_PRICE_ID: 'price_sandbox_year',
  LIFETIME_PRICE_CENTS: '12000',
  STRIPE_LIFETIME_PRICE_ID: 'price_sandbox_lifetime',
};
/** What the operator can switch between at any time. */
export const OFFERS = {
  plain: {},
  trial: { TRIAL_DAYS: '14' },
  cardless: { TRIAL_DAYS: '14', TRIAL_NEEDS_CARD: 'false' },
};
export const PERCENTS_BY_CODE = { HALF: 50, FREE: 100 };
const TABLES = ['users', 'sessions', 'subscriptions', 'unclaimed_subscriptions', 'reconcile_progress'];

/** D1, with each round trip handed to `trip` to be made. */
function throughTrips(db, trip) {
  const wrap = (sql, values = []) => {
    const real = () => db.prepare(sql).bind(...values);
    const call =
      (method) =>
      (...args) =>
        trip(sql, () => real()[method](...args));
    const bind = (...bound) => wrap(sql, bound);
    return { sql, real, bind, first: call('first'), run: call('run'), all: call('all') };
  };
  return {
    prepare: (sql) => wrap(sql),
    batch: (list) => trip(`batch ${list[0].sql}`, () => db.batch(list.map(({ real }) => real()))),
  };
}

/** Several isolates of the Worker on one database. Each call of theirs to D1 or Stripe waits its turn, and can fail. */
export async function deploy(db, moreSettings = undefined) {
  const { privateKey } = await generateKeyPair('Ed25519', { extractable: true });
  const settings = {
    // The real limit goes by real time, of which months of history take a fraction of a second. Keeping an
    // error for the operator is refused, as that write would come after its request's last turn.
    API_LIMITER: { limit: async ({ key }) => ({ success: key !== 'record-error' }) },
    PUBLIC_URL: ORIGIN,
    JWT_SECRET: randomSecret(),
    LEASE_SIGNING_KEYS: JSON.stringify([{ ...(await exportJWK(privateKey)), kid: 'lease' }]),
    STRIPE_SECRET_KEY: `sk_test_${randomSecret()}`,
    STRIPE_WEBHOOK_SECRET: `whsec_${randomSecret()}`,
    STRIPE_PRICE_ID: SANDBOX_PRICE_ID,
    STRIPE_API_URL: STRIPE_ORIGIN,
    ...moreSettings,
  };
  const config = readConfig(settings);
  const isolates = [];
  let world = null;
  const now = () => world.nowMs;

  function connect(isolate: { turn: Turn; faults: string[] }) {
    function drawFault(service, kinds) {
      const { random, count, note } = world.run;
      if (!random.chance(world.failureRate)) return undefined;
      const kind = random.pick(kinds);
      isolate.faults.push(service);
      count(`${service} failed: ${kind}`);
      note(`    fails: ${kind}`);
      return kind;
    }

    const DB = throughTrips(db, (sql, make) =>
      isolate.turn(sql.slice(0, 60).replace(/\s+/g, ' '), async () => {
        const fault = drawFault('D1', ['unavailable', 'lost-reply']);
        const result = fault === 'unavailable' ? undefined : await make();
        if (fault) throw new Error('D1_ERROR: Network connection lost.');
        return result;
      }),
    );

    // Stripe acts at one turn and its reply arrives at another, by when it can be out of date.
    async function fetch(url, { method, headers, body }) {
      const call = `${method} ${new URL(url).pathname.replace(/_[\da-f]{32}/, '')}`;
      const response = await isolate.turn(call, async () => {
        const kind = drawFault('Stripe', STRIPE_FAULTS);
        if (kind) world.stripe.controls.fail({ kind, times: 1 });
        const reply = await world.stripe.fetch(new Request(url, { method, headers, body }));
        world.stripe.controls.heal();
        const text = await reply.text();
        // Read already, so that no stream's timing decides who moves next.
        return {
          status: reply.status,
          headers: reply.headers,
          text: async () => text,
          json: async () => JSON.parse(text),
        };
      });
      return isolate.turn(`gets ${response.status}`, () => response);
    }
    return { DB, fetch };
  }

  function newIsolate() {
    const isolate = { turn: undefined as Turn, faults: [] as string[] };
    const { DB, fetch } = connect(isolate);
    const worker = createWorker({ now, fetch });
    // The Worker reads its settings once for each `env`.
    const envs = {};
    function present() {
      const { offer, sellsPlans, taxMode } = world;
      const key = `${offer} ${sellsPlans} ${taxMode}`;
      const env = { ...settings, DB, ...OFFERS[offer], ...(sellsPlans && PLANS), TAX_MODE: taxMode };
      envs[key] ??= { env, config: readConfig(env) };
      return envs[key];
    }
    const context = { waitUntil() {}, passThroughOnException() {} };
    return Object.assign(isolate, {
      // A job that throws can leave work asleep before a retry, which must not wake in the isolate's next history.
      services() {
        const own = connect({ turn: isolate.turn, faults: isolate.faults });
        return { now, fetch: own.fetch, db: own.DB, config: present().config };
      },
      fetch: (request) => worker.fetch(request, present().env, context),
    });
  }

  /** An empty database and a new Stripe account, whose events wait to be taken. */
  return async function openWorld(run: Run) {
    await db.batch(TABLES.map((table) => db.prepare(`DELETE FROM ${table}`)));
    // Before every history's clock, whatever today's date is.
    await db.prepare("UPDATE d1_migrations SET applied_at = '2026-01-01'").run();
    world = {
      run,
      nowMs: Date.UTC(2027, 0, run.random.between(1, 365)),
      offer: run.random.chance(0.3) ? run.random.pick(['trial', 'cardless']) : 'plain',
      taxMode: run.random.pick(['none', 'stripe', 'managed']),
      failureRate: 0,

      /** Set it to 0 between races. */
      busyIsolates: 0,
      takeIsolate(turn: Turn) {
        isolates[world.busyIsolates] ??= newIsolate();
        return Object.assign(isolates[world.busyIsolates++], { turn, faults: [] });
      },
      /** Passwords are left out: hashing one takes longer than a whole history. */
      async newUser(id: string) {
        await db.batch([
          db
            .prepare('INSERT INTO users (id, email, display_name, created_at_ms) VALUES (?1, ?2, ?1, 0)')
            .bind(id, `${id}@example.com`),
          db
            .prepare(
              "INSERT INTO identities (provider, subject, user_id, created_at_ms) VALUES ('github', ?1, ?1, 0)",
            )
            .bind(id),
        ]);
        let session = null;
        return {
          id,
          /** Every Checkout page that the user was ever given stays open in a tab. */
          tabs: [] as string[],
          /** Each license that the user has been owed, in order. */
          owed: [{ status: 'free' }],
          /** How many of those there were at the latest cue that the Worker took to read Stripe. */
          cued: 0,
          freshChecks: 0,
          async token() {
            if (!(session?.expiresAt > now())) {
              session = await createSession(
                { db, now, config },
                { authType: 'oauth', userId: id, provider: 'github' },
              );
            }
            return session.token;
          },
        };
      },
      asOperator: (method: string, path: string) =>
        world.stripe.fetch(
          new Request(STRIPE_ORIGIN + path, {
            method,
            headers: { Authorization: `Bearer ${settings.STRIPE_SECRET_KEY}` },
          }),
        ),
      webhookSecret: settings.STRIPE_WEBHOOK_SECRET,
    };
    world.stripe = createStripeSandbox({
      baseUrl: STRIPE_ORIGIN,
      secretKey: settings.STRIPE_SECRET_KEY,
      webhookSecret: settings.STRIPE_WEBHOOK_SECRET,
      webhookUrl: `${ORIGIN}/webhooks/stripe`,
      now,
      deliver: () => Promise.reject(new Error('The history delivers the events.')),
      onChange: () => world.onStripeChange?.(),
    });
    world.stripe.controls.configure({
      managedPayments: run.random.chance(0.5),
      afterRetries: run.random.pick(['past_due', 'unpaid', 'cancel', 'pause']),
      writesOffAfterRetries: run.random.chance(0.3),
      pausesAtFirstFailure: run.random.chance(0.2),
      resumesWhenPaid: run.random.chance(0.6),
    });
    // A model that brings its own settings sells just what they name.
    world.sellsPlans = !moreSettings && new Date(world.nowMs).getUTCDate() % 2 === 0;
    world.stripe.controls.setPrice('year', 4800, 'year');
    world.stripe.controls.setPrice('lifetime', 12_000);
    for (const [code, percent] of Object.entries(PERCENTS_BY_CODE))
      world.stripe.controls.addPromotionCode(code, percent);
    if (world.taxMode !== 'none') world.stripe.controls.prepareTax();
    world.stripe.webhooks.hold();
    return world;
  };
}
