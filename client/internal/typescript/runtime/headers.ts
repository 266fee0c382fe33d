import type { ClientOptions, HeaderValues } from './options.js';

/** Header values by their names in lower case. */
export type HeaderMap = { [name: string]: string };

type Entries = Iterable<[string, string]>;

/** Asks for the client's headers, and lays those of one call over them. */
export async function resolveHeaders({ headers }: ClientOptions, own?: HeaderValues): Promise<HeaderMap> {
  const all = new Headers();
  for (const values of [typeof headers === 'function' ? await headers() : headers, own]) {
    const plain = values instanceof Headers ? Object.fromEntries(values as Headers & Entries) : values;
    for (const [name, value] of Object.entries(plain ?? {})) {
      if (value != null) all.set(name, value);
    }
  }
  return Object.fromEntries(all as Headers & Entries);
}
