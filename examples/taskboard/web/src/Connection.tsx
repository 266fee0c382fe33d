import { connectionOf } from './generated/index.js';
import { useConnectionState } from './generated/react.js';
import { rpc } from './rpc.js';

const labels = {
  idle: 'Not connected',
  connecting: 'Connecting…',
  open: 'Live',
  reconnecting: 'Reconnecting…',
  failed: 'Offline',
};

export function Connection() {
  const state = useConnectionState(rpc);
  return (
    <span className="connection">
      <output className={state} aria-label="Connection">
        {labels[state]}
      </output>
      {state === 'reconnecting' && (
        <button type="button" className="link" onClick={() => connectionOf(rpc).reconnect()}>
          Try now
        </button>
      )}
    </span>
  );
}
