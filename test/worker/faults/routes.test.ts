import { expect, it } from 'vitest';
import { featureRoutes } from '../../../worker/features.ts';
import { badText, MARK } from '../../support/faults/bad-input.ts';
import { explore, muteWorkerLog, type Run, timeLimitMs } from '../../support/faults/seeds.ts';
import { ORIGIN } from '../support/worker.ts';
import { type Call, callsOn, linkTo, spoilCall, toRequest } from './requests.ts';
import { openEverything, ROLES } from './visitors.ts';

const PASSES = 1;
const HANG_MS = 20_000;
const MOST_STEPS = 6;

const ROUTES = featureRoutes.flatMap(({ routes }) => routes).filter(({ method }) => method !== 'ALL');

const ECHOES = {
  'text/html': new RegExp(
    `<${MARK}|" ${MARK}="|' ${MARK}='|(href|src|action)="(javascript:|(https:)?/[/\\\\])${MARK}|url=[^"?]*${MARK}`,
  ),
  'text/csv': new RegExp(`(^|,)"?=${MARK}`, 'm'),
};

/** Says what is wrong with a reply. Every service is up, so not even a 503 has an excuse. */
function faultIn(path: string, response: Response, text: string) {
  const { status, headers } = response;
  const type = headers.get('Content-Type')?.split(';')[0];
  const target = new URL(headers.get('Location') ?? '/', ORIGIN);
  // A spoilt callback looks like a provider's bad answer, and is explained as one.
  const isProvidersFault = status === 502 && path === '/auth/oauth/callback';
  if (status >= 500 && !isProvidersFault) return `${status}: ${text.replace(/<[^>]*>/g, ' ').slice(0, 400)}`;
  if (headers.has(MARK)) return 'input became a header';
  if (target.host.includes(MARK) || target.protocol === 'javascript:') return `a redirect to ${target}`;
  if (text && type !== 'application/json' && !(type in ECHOES)) return `a body of type ${type}`;
  const echo = ECHOES[type]?.exec(text);
  return echo && `an unescaped echo: ${text.slice(Math.max(0, echo.index - 80), echo.index + 80)}`;
}

async function unlessHung<Result>(work: Promise<Result>) {
  const hung = Promise.withResolvers<never>();
  const timer = setTimeout(() => hung.reject(new Error(`No reply in ${HANG_MS} ms`)), HANG_MS);
  return Promise.race([work, hung.promise]).finally(() => clearTimeout(timer));
}

/** Whom a route is for. The others get one request each, and these go on through the pages that follow. */
function rolesServedBy(path: string) {
  if (/^\/(admin|operator)/.test(path)) return ['admin'];
  if (path.includes('wallet')) return ['wallet'];
  return /^\/(account|api)/.test(path) ? ['user', 'wallet'] : ['nobody'];
}

async function walkRoutes({ site, newVisitor, ids }, { random, note, count }: Run) {
  const { worker, shop } = site;

  async function send(call: Call, visitor) {
    note(
      `${visitor.role}: ${JSON.stringify(call)
        .replace(/(.)\1{40,}/gu, (run, unit) => `${unit}×${run.length}`)
        .slice(0, 900)}`,
    );
    const request = await toRequest(call, visitor, shop);
    const response = await unlessHung(worker.fetch(request));
    const text = await unlessHung(response.text());
    const fault = faultIn(call.path, response, text);
    if (fault) expect.fail(`${call.method} ${call.path.slice(0, 100)} gave ${fault}`);
    count('requests');
    count(`answered ${response.status}`);
    if (text.includes(`&lt;${MARK}`)) count(`markup shown as text to ${visitor.role}`);
    return { url: new URL(request.url), response, text };
  }

  function firstCall({ method, path }, visitor): Call {
    const id = ids[path.split('/')[2]];
    const filled = path.replace(/:\w+/g, () =>
      id && random.chance(0.8) ? id : encodeURIComponent(badText(random, id).toWellFormed()),
    );
    if (visitor.calls[path]) return { method, path: filled, ...random.pick(visitor.calls[path]) };
    const { flow, checkout, months, token } = visitor.good;
    const query = { ...(checkout ? { checkout } : { flow }), months, token };
    return { method, path: filled, query, ...(method === 'POST' && { form: visitor.good }) };
  }

  /** Through a provider's consent and back, if that is where the page leads. */
  async function nextCall({ url, response, text }, visitor): Promise<Call | undefined> {
    const onward =
      response.headers.get('Location') ?? /content="0; url=([^"]*)"/.exec(text)?.[1].replaceAll('&amp;', '&');
    if (onward) {
      let target = new URL(onward, url);
      if (target.searchParams.has('code_challenge')) {
        target = new URL((await worker.outside[target.origin](new Request(target))).headers.get('Location'));
      }
      return target.origin === ORIGIN ? linkTo(target) : undefined;
    }
    const { forms, links } = callsOn(text, url, visitor.good, random);
    // Every page has a way out, which would end most visits at their first step.
    const onwards = forms.filter(({ path }) => !/sign-out|cancel/.test(path));
    return random.pick(onwards.length > 0 && random.chance(0.8) ? onwards : links);
  }

  for (const role of ROLES) {
    let visitor = await newVisitor(role);
    for (const route of ROUTES) {
      const isServed = rolesServedBy(route.path).includes(role);
      let call = firstCall(route, visitor);
      let hasPosted = false;
      for (let step = 0; call && step < (isServed ? MOST_STEPS : 1); step++) {
        hasPosted ||= call.method === 'POST';
        let reply = await send(spoilCall(random, call), visitor);
        if (!isServed) break;
        if (reply.response.status >= 400) {
          await send(spoilCall(random, call), visitor);
          reply = await send(call, visitor);
        }
        if (call.method === 'POST' && reply.response.status < 400)
          count(`forms and calls taken from ${role}`);
        call = await nextCall(reply, visitor);
      }
      if (hasPosted && !(await visitor.isIntact())) visitor = await newVisitor(role);
      count('routes tried, by each role');
    }
  }

  await worker.settled();
  const unexpected = await worker.db
    .prepare("SELECT place, message FROM errors WHERE source = 'worker'")
    .all();
  expect(unexpected.results, 'errors behind the replies').toEqual([]);
}

it('answers bad input on every route with no 500, hang or unescaped echo', {
  timeout: timeLimitMs(PASSES),
}, async () => {
  expect(ROUTES.length).toBeGreaterThan(90);
  muteWorkerLog();
  const everything = await openEverything();
  const mustReach = ROLES.flatMap((role) => [
    `markup shown as text to ${role}`,
    `forms and calls taken from ${role}`,
  ]);
  await explore({ name: `Bad input on ${ROUTES.length} routes`, usualRuns: PASSES, mustReach }, (run) =>
    walkRoutes(everything, run),
  );
});
