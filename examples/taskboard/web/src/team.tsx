import { useQuery } from '@tanstack/react-query';
import { queryOptions } from './generated/react.js';
import { rpc } from './rpc.js';

/** The reply is public and cacheable, so a reload takes it from the browser's cache or a CDN's. */
export function useTeam() {
  return useQuery(queryOptions(rpc.team, undefined, { staleTime: 5 * 60_000 })).data;
}

export function useName(username: string) {
  return useTeam()?.people.find((person) => person.username === username)?.name ?? username;
}

export function Avatar({ username }: { username: string }) {
  const name = useName(username);
  return (
    <span
      className="avatar"
      role="img"
      aria-label={name}
      title={name}
      style={{ '--hue': username.charCodeAt(0) * 77 } as object}
    >
      {name[0]}
    </span>
  );
}
