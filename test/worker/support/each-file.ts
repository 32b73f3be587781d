// The test files share one isolate, since loading the Worker anew for each took a third of their time.
import { reset } from 'cloudflare:test';
import { afterAll, vi } from 'vitest';

// At its real cost, hashing passwords would take more time than all the rest. The server tests use the real one.
vi.mock('bcryptjs', async (original) => {
  const bcrypt = await original();
  return {
    ...bcrypt,
    hash: (text) => bcrypt.hash(text, 4),
    compare: (text, hash) => bcrypt.compare(text, hash.replace(/\$\d\d\$/, '$04$')),
  };
});

afterAll(async () => {
  vi.restoreAllMocks();
  await reset();
});
