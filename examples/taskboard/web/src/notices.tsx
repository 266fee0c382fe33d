import type { ReactNode } from 'react';
import { explain } from './explain.js';

/** Stands in for a part of the page that couldn't be loaded. */
export function Failure({ what, error, retry }: { what: string; error: Error; retry: () => unknown }) {
  return (
    <div className="failure" role="alert">
      <strong>{what} couldn't be loaded</strong>
      <p className="muted">{explain(error)}</p>
      <button type="button" onClick={() => retry()}>
        Try again
      </button>
    </div>
  );
}

/** Stands in for a list that is on its way. */
export function Loading() {
  return <div className="loading" role="progressbar" aria-label="Loading" />;
}

/** Reports an action that failed, until it is dismissed. */
export function Toast({ children, onClose }: { children: ReactNode; onClose: () => void }) {
  return (
    <div className="toast" role="alert">
      <span>{children}</span>
      <button type="button" className="link" onClick={onClose}>
        Dismiss
      </button>
    </div>
  );
}
