import { useCallback } from 'react';
import { columnNames, formatMoment } from './format.js';
import type { Entry } from './generated/index.js';
import { Failure, Loading } from './notices.js';
import { Avatar, useName } from './team.js';
import { useFeed } from './useFeed.js';

export function Activity() {
  const { entries, error, reload, hasNextPage, isFetchingNextPage, fetchNextPage } = useFeed();

  // The end of the list loads the next page as it scrolls into view.
  const watchEnd = useCallback(
    (end: HTMLElement | null) => {
      if (!end) return;
      const observer = new IntersectionObserver((seen) => seen.at(-1)?.isIntersecting && fetchNextPage());
      observer.observe(end);
      return () => observer.disconnect();
    },
    [fetchNextPage],
  );

  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it.
    <aside className="activity" aria-label="Activity" tabIndex={0}>
      <h2>Activity</h2>
      <ol>
        {entries?.map((entry) => (
          <Item key={entry.id} entry={entry} />
        ))}
      </ol>
      {error ? (
        <Failure what="The activity" error={error} retry={reload} />
      ) : !entries || isFetchingNextPage ? (
        <Loading />
      ) : hasNextPage ? (
        <p ref={watchEnd} className="end">
          Loading older entries…
        </p>
      ) : (
        <p className="end">{entries.length ? 'That is everything.' : 'Nothing has happened yet.'}</p>
      )}
    </aside>
  );
}

function Item({ entry: { actor, action, title, column, at } }: { entry: Entry }) {
  return (
    <li>
      <Avatar username={actor} />
      <div>
        <p>
          {useName(actor)} {action} <strong>{title}</strong>
          {action === 'moved' && ` to ${columnNames[column]}`}
        </p>
        <time dateTime={at}>{formatMoment(at)}</time>
      </div>
    </li>
  );
}
