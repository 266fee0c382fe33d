import { connectionOf } from './generated/index.js';
import { useConnection } from './generated/react.js';
import { rpc } from './rpc.js';

const labels = {
  idle: 'Not connected',
  connecting: 'Connecting…',
  open: 'Live',
  reconnecting: 'Reconnecting…',
  failed: 'Not connected',
  offline: 'Offline',
  behind: 'Out of date',
};

export function Connection() {
  const { state, online, behind } = useConnection(rpc);
  // A socket can be open while the server refuses to send changes.
  const shown = !online ? 'offline' : state === 'open' && behind ? 'behind' : state;
  return (
    <span className="connection">
      <output className={shown} aria-label="Connection">
        {labels[shown]}
      </output>
      {shown === 'behind' && <span className="muted">{behind?.message}</span>}
      {(shown === 'reconnecting' || shown === 'behind') && (
        <button type="button" className="link" onClick={() => connectionOf(rpc).reconnect()}>
          Try now
        </button>
      )}
    </span>
  );
}
