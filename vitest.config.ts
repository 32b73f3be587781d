import { cloudflareTest, readD1Migrations } from '@cloudflare/vitest-plugin';
import { defineConfig } from 'vitest/config';

const migrations = await readD1Migrations('worker/migrations');

export default defineConfig({
  oxc: { jsx: { runtime: 'automatic', importSource: 'hono/jsx' } },
  test: {
    // A test inside workerd cannot read the environment.
    provide: { faults: { seed: process.env.FAULTS_SEED, runs: process.env.FAULTS_RUNS } },
    projects: [
      {
        extends: true,
        test: { name: 'unit', include: ['test/unit/**/*.test.ts'], testTimeout: 20_000 },
      },
      {
        extends: true,
        plugins: [
          cloudflareTest({
            miniflare: {
              compatibilityDate: '2026-12-01',
              cf: false,
              d1Databases: ['DB'],
              ratelimits: { API_LIMITER: { namespace_id: '1001', simple: { limit: 100, period: 60 } } },
              bindings: { MIGRATIONS: migrations },
            },
          }),
        ],
        test: {
          name: 'worker',
          include: ['test/worker/**/*.test.ts'],
          testTimeout: 30_000,
          isolate: false,
          setupFiles: 'test/worker/support/each-file.ts',
          // workerd fetches modules one by one, and these have hundreds.
          deps: { optimizer: { ssr: { enabled: true, include: ['stripe', 'jose'] } } },
        },
      },
      {
        extends: true,
        test: {
          name: 'server',
          include: ['test/server/**/*.test.ts'],
          globalSetup: 'test/support/global-setup.ts',
          testTimeout: 60_000,
          hookTimeout: 90_000,
        },
      },
      {
        extends: true,
        test: {
          name: 'journeys',
          include: ['test/journeys/**/*.test.ts'],
          globalSetup: 'test/support/global-setup.ts',
          fileParallelism: false,
          testTimeout: 180_000,
          hookTimeout: 240_000,
        },
      },
    ],
  },
});
