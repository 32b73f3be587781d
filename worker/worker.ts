import { Hono } from 'hono';
import { readConfig } from './config.ts';
import { createCallLimit } from './core/call-limit.ts';
import type { Env } from './core/env.ts';
import { admit, secureHeaders, withCors } from './core/middleware.ts';
import type { AppEnv, Platform, Services } from './core/services.ts';
import { handleError, handleNotFound } from './errors/handler.ts';
import { recordError } from './errors/store.ts';
import { featureRoutes, flowSteps, licenseStores, scheduledJobs } from './features.ts';

export interface Worker {
  fetch(request: Request, env: Env, context?: ExecutionContext): Response | Promise<Response>;
  scheduled(controller: ScheduledController, env: Env): Promise<void>;
}

export function createWorker(platform: Platform): Worker {
  // Settings are checked once for each isolate, and a bad one fails every request.
  const servicesByEnv = new WeakMap<Env, Services>();
  function servicesFor(env: Env): Services {
    let services = servicesByEnv.get(env);
    if (!services) {
      services = {
        ...platform,
        flowSteps,
        licenseStores,
        db: env.DB,
        callLimit: createCallLimit(env.API_LIMITER),
        config: readConfig(env),
      };
      servicesByEnv.set(env, services);
    }
    return services;
  }

  const app = new Hono<AppEnv & { Bindings: Env }>();
  app.use(secureHeaders, withCors);
  app.use((c, next) => {
    c.set('services', servicesFor(c.env));
    return admit(c, next);
  });
  for (const routes of featureRoutes) app.route('/', routes);
  app.notFound(handleNotFound);
  app.onError(handleError);

  return {
    fetch: app.fetch,
    async scheduled(_controller, env) {
      const services = servicesFor(env);
      const results = await Promise.allSettled(scheduledJobs.map((job) => job(services)));
      const failures = results.filter((result) => result.status === 'rejected').map(({ reason }) => reason);
      for (const failure of failures) await recordError(services, 'cron', failure);
      // Each cause is logged and stored above, with secrets removed. This only marks the run as failed.
      if (failures.length > 0) throw new Error(`${failures.length} of the scheduled jobs failed.`);
    },
  };
}
