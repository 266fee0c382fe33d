import type { Entry, ListAttachmentsRow } from '@/generated';
import { useRPC } from '@/generated/react';
import { formatSize, formatTime, statusNames } from '@/lib/format';

export function Timeline({ entries }: { entries: Entry[] }) {
  return (
    <ol className="timeline" aria-label="Timeline">
      {entries.map((entry) => (
        <li key={entry.id} className={entry.type}>
          <p className="muted">
            <b>{entry.author}</b> {formatTime(entry.at)}
            {entry.type === 'note' && ', for staff only'}
          </p>
          <Content entry={entry} />
        </li>
      ))}
    </ol>
  );
}

// The tag narrows the union. A new kind of entry in Go is a compile error here.
function Content({ entry }: { entry: Entry }): React.ReactElement {
  switch (entry.type) {
    case 'note':
      return <p className="text">{entry.body}</p>;
    case 'status':
      return <p>Marked as {statusNames[entry.to]}</p>;
    case 'reply':
      return (
        <>
          <p className="text">{entry.body}</p>
          {entry.files.map((file) => (
            <Attachment key={file.id} file={file} />
          ))}
        </>
      );
  }
}

function Attachment({ file }: { file: ListAttachmentsRow }) {
  const url = useRPC().tickets.attachment.url({ id: file.id ?? '' });
  return (
    <a className="file" href={url}>
      {/* biome-ignore lint/performance/noImgElement: next/image would fetch it without the user's cookie. */}
      {file.contentType.startsWith('image/') && <img src={url} alt="" />}
      {file.name} ({formatSize(file.size)})
    </a>
  );
}
