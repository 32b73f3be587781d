// The Worker, whose batches wait between `/test/hold` and `/test/release`.
import worker from '../../worker/index.ts';

let state = { isHeld: false, prepared: 0, batchSizes: [] };
let heldEnv = null;

function held(db) {
  return {
    prepare(sql) {
      state.prepared += 1;
      return db.prepare(sql);
    },
    async batch(statements) {
      state.batchSizes.push(statements.length);
      while (state.isHeld) await new Promise((wake) => setTimeout(wake, 10));
      return db.batch(statements);
    },
  };
}

export default {
  fetch(request, env, context) {
    const { pathname } = new URL(request.url);
    if (pathname === '/test/hold') state = { isHeld: true, prepared: 0, batchSizes: [] };
    if (pathname === '/test/release') state.isHeld = false;
    if (pathname.startsWith('/test/')) return Response.json(state);
    heldEnv ??= { ...env, DB: held(env.DB) };
    return worker.fetch(request, heldEnv, context);
  },
};
