import type { RPCClientError } from '../runtime/errors.js';
import { hasMember, type Members } from '../runtime/members.js';
import type { ClientOptions } from '../runtime/options.js';
import { partOf } from '../runtime/part.js';
import type { AnyCallbacks } from '../runtime/procedures.js';
import { guardDates } from './guard.js';
import type { DatePlans } from './plan.js';
import { createReviver } from './revive.js';

type Method = (...args: unknown[]) => unknown;

/** Wraps a procedure's method, so that each result or value passes through `revive`. */
function reviving(name: string, method: Method, revive: (value: unknown) => unknown): Method {
  async function* each(values: AsyncIterable<unknown>) {
    for await (const value of values) yield revive(value);
  }

  function wrapCallbacks(argument: unknown) {
    const onData = (argument as Partial<AnyCallbacks> | null | undefined)?.onData;
    if (typeof onData !== 'function') return argument;
    return Object.assign(Object.create(argument as object), {
      onData: (data: unknown) => onData(revive(data)),
    });
  }

  if (name === 'query' || name === 'mutate') return async (...args) => revive(await method(...args));
  if (name === 'url') return method;
  return (...args) => {
    const result = method(...args.map(wrapCallbacks));
    return typeof result === 'function' ? result : each(result as AsyncIterable<unknown>);
  };
}

/** Returns a client from `build`, with times as dates. Inputs need only a check, since JSON writes a date as a time. */
export function withDates<Client>(
  settings: ClientOptions | string,
  plans: DatePlans,
  build: (options: ClientOptions) => Client,
): Client {
  const revive = createReviver(plans.table);
  const given = typeof settings === 'string' ? { httpEndpoint: settings } : settings;
  const plansOf = (path: string) => (hasMember(plans.procedures, path) ? plans.procedures[path] : undefined);

  // Every error passes through onError before its caller gets it.
  const options: ClientOptions = Object.create(given ?? null);
  options.onError = (error: RPCClientError) => {
    const errors = plansOf(error.path)?.errors ?? {};
    const plan = hasMember(errors, error.code) ? errors[error.code] : undefined;
    if (plan !== undefined) Object.assign(error, { details: revive(plan, error.details) });
    given.onError?.(error);
  };

  function visit(node: Members) {
    const part = partOf(node);
    const plan = plansOf(part.path.join('.'))?.result;
    part.dates = true;
    if (plan !== undefined) {
      const pages = { members: { pages: { each: plan } } };
      part.revive = (result) => revive(plan, result);
      part.revivePages = (data) => revive(pages, data);
    }
    for (const [name, child] of Object.entries(node)) {
      if (typeof child === 'object') {
        visit(child as Members);
        continue;
      }
      const guarded: Method = (input, ...rest) => (child as Method)(guardDates(input), ...rest);
      node[name] = part.revive ? reviving(name, guarded, part.revive) : guarded;
    }
  }

  const client = build(options);
  visit(client as unknown as Members);
  return client;
}
