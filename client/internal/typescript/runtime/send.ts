import type { HeaderMap } from './headers.js';
import { host } from './host.js';
import type { ClientOptions } from './options.js';
import type { UploadProgress } from './procedures.js';
import type { Reply } from './replies.js';

/** The members of fetch's options that the client sets. */
export interface Init {
  method: string;
  headers: HeaderMap;
  signal: AbortSignal | null;
  body?: string | FormData;
  cache?: 'no-cache';
  credentials?: string;
}

export function sendByFetch(options: ClientOptions, url: string, init: Init): Promise<Response> {
  if (options.credentials) init.credentials = options.credentials;
  // Taken out of the options first, as a browser's fetch refuses to be another object's method.
  const send = options.fetch ?? fetch;
  return send(url, init as RequestInit);
}

interface XHR {
  status: number;
  statusText: string;
  response: string;
  withCredentials: boolean;
  upload: { onprogress(event: { loaded: number; total: number }): void };
  onload(): void;
  onerror(): void;
  open(method: string, url: string): void;
  setRequestHeader(name: string, value: string): void;
  getResponseHeader(name: string): string | null;
  send(body: unknown): void;
  abort(): void;
}

/**
 * Sends an upload by XMLHttpRequest, since fetch tells nothing of its progress. It returns undefined where
 * there is none, or where that would go around the application's own fetch or send cookies against its will.
 */
export function sendWithProgress(
  options: ClientOptions,
  url: string,
  init: Init,
  onProgress: (progress: UploadProgress) => void,
): Promise<Reply> | undefined {
  if (!host.XMLHttpRequest || options.fetch || options.credentials === 'omit') return undefined;
  const xhr = new host.XMLHttpRequest() as XHR;
  return new Promise((resolve, reject) => {
    xhr.open('POST', url);
    xhr.withCredentials = options.credentials === 'include';
    for (const [name, value] of Object.entries(init.headers)) xhr.setRequestHeader(name, value);
    xhr.upload.onprogress = ({ loaded, total }) => onProgress({ sent: loaded, total });
    xhr.onerror = () => reject(new Error('the upload failed'));
    xhr.onload = () =>
      resolve({
        status: xhr.status,
        statusText: xhr.statusText,
        headers: { get: (name) => xhr.getResponseHeader(name) },
        text: () => xhr.response,
      });
    init.signal?.addEventListener('abort', () => xhr.abort());
    xhr.send(init.body);
  });
}
