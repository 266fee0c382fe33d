/** The hooks that hold a value outside the query cache. `forgetUser` calls each with its client's connection. */
export const forgetListeners = new Set<(connection: object) => void>();
