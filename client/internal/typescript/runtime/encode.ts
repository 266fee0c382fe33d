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
  /** The call as the body of a POST, which is also its form in a batch. An upload has none. */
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

  const json = JSON.stringify({ path: path.split('.'), type: type === 'query' ? type : 'mutation', input });
  if (
    type === 'query' &&
    !options.usePostForQueries &&
    (JSON.stringify(input) ?? '').length <= MAX_INPUT_LENGTH
  ) {
    const url = urlOf(options, path, input);
    if (url.length <= MAX_URL_LENGTH) return { url, json };
  }
  return { url: options.httpEndpoint, body: json, json };
}
