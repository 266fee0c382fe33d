import { useQuery } from '@tanstack/react-query';
import { formatDay } from './format.js';
import { queryOptions } from './generated/react.js';
import { rpc } from './rpc.js';

/** What other services know. Each part can be missing without the other. */
export function Overview() {
  const { data, error } = useQuery(queryOptions(rpc.overview, undefined, { refetchInterval: 60_000 }));
  if (!data) return <p className="overview">{error ? "The overview couldn't be loaded" : 'Loading…'}</p>;
  const { release, build } = data;
  return (
    <p className="overview">
      {release ? (
        <span>
          {release.name} ships on {formatDay(release.date)}
        </span>
      ) : (
        <span className="down">The release calendar is unavailable</span>
      )}
      {build ? (
        <span>
          {build.passed} of {build.passed + build.failed} checks pass on {build.branch}
        </span>
      ) : (
        <span className="down">Build status is unavailable</span>
      )}
    </p>
  );
}
