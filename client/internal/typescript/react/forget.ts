import * as React from 'react';
import { forgetListeners } from '../query/listeners.js';
import { connectionOf } from '../runtime/connection.js';

/** Calls `drop`, which must be the same on each render, when `forgetUser` is called for the procedure's client. */
export function useForget(procedure: object, drop: () => void): void {
  const connection = connectionOf(procedure);
  React.useEffect(() => {
    const listener = (forgotten: object) => {
      if (forgotten === connection) drop();
    };
    forgetListeners.add(listener);
    return () => void forgetListeners.delete(listener);
  }, [connection, drop]);
}
