/** @import { FileField } from './catalog.js' */
import { h } from './dom.js';

/**
 * A file picker for each of an input's file fields.
 * @param {FileField[]} fields
 */
export function createPickers(fields) {
  const pickers = fields.map(({ name, multiple }) =>
    h('input', { type: 'file', id: `file-${name}`, name, multiple }),
  );
  const element = h(
    'div',
    {},
    ...pickers.flatMap((picker) => [
      h('div', 'caption', h('label', { htmlFor: picker.id }, picker.name)),
      picker,
    ]),
  );

  /** @returns {[string, File][]} */
  function read() {
    return pickers.flatMap(({ name, files }) =>
      [...(files ?? [])].map((file) => /** @type {[string, File]} */ ([name, file])),
    );
  }
  return { element, read };
}

/** The address of the latest link. Only that one is kept, since each holds its whole file in memory. */
let latest = '';

/**
 * A link that saves the content. Its type is dropped, so that opening the link can't run a file as this page's own.
 * @param {string} name
 * @param {BlobPart} content
 */
export function saveLink(name, content) {
  URL.revokeObjectURL(latest);
  const blob = new Blob([content], { type: 'application/octet-stream' });
  latest = URL.createObjectURL(blob);
  return h('a', { href: latest, download: name }, `Save ${name} (${blob.size.toLocaleString('en')} bytes)`);
}

/**
 * Returns the name that a download has in its Content-Disposition.
 * @param {Headers} headers
 */
export function fileNameOf(headers) {
  const disposition = headers.get('content-disposition') ?? '';
  const encoded = /;\s*filename\*=utf-8''([^;\s]+)\s*$/i.exec(disposition)?.[1];
  if (encoded) return decodeURIComponent(encoded);
  const [, quoted, bare] = /;\s*filename=(?:"((?:[^"\\]|\\.)*)"|([^;\s]+))/i.exec(disposition) ?? [];
  return quoted?.replace(/\\(.)/g, '$1') || bare || 'download';
}
