import type { Members } from './members.js';
import type { ClientOptions } from './options.js';
import type { Target } from './protocol.js';

// Past either, a query goes by POST: proxies refuse long URLs.
const MAX_INPUT_LENGTH = 1500;
const MAX_URL_LENGTH = 4000;

/** A call as it is sent. One without a body is a GET. */
export interface Encoded {
  url: string;
  body?: string | FormData;
  /** The call's form in a batch. Only a short query has one, so that a full batch fits a proxy's usual limit. */
  json?: string;
}

/** Returns the address of a procedure, with the input if there is one. */
export function urlOf({ httpEndpoint }: ClientOptions, path: string, input?: unknown): string {
  const json = JSON.stringify(input);
  const url = `${httpEndpoint}${httpEndpoint.includes('?') ? '&' : '?'}path=${encodeURIComponent(path)}`;
  // fetch would escape an apostrophe later, after the URL has been measured.
  return json ? `${url}&input=${encodeURIComponent(json).replace(/'/g, '%27')}` : url;
}

export function encode(options: ClientOptions, { path, type, files }: Target, input: unknown): Encoded {
  if (files) {
    // The part `input` has all but the files, and each file is a part under its field's name.
    const body = new FormData();
    const rest = { ...(input as Members) };
    for (const field of files) delete rest[field];
    body.append('input', JSON.stringify(rest));
    for (const field of files) {
      for (const file of [(input as Members | undefined)?.[field] ?? []].flat() as Blob[])
        body.append(field, file);
    }
    return { url: urlOf(options, path), body };
  }

  const body = JSON.stringify({ path: path.split('.'), type: type === 'query' ? type : 'mutation', input });
  const url = options.httpEndpoint;
  if (type !== 'query' || JSON.stringify(input)?.length > MAX_INPUT_LENGTH) return { url, body };
  const long = urlOf(options, path, input);
  return options.usePostForQueries || long.length > MAX_URL_LENGTH
    ? { url, body, json: body }
    : { url: long, json: body };
}
