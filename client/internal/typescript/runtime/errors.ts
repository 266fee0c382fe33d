import type { WireError } from './protocol.js';

// The members are declared apart from the class: Babel refuses `declare`, and a plain field would always exist.
export interface RPCClientError {
  readonly code: string;
  /** The procedure's dotted path. */
  readonly path: string;
  /** The HTTP status; 0 for a subscription, and when no reply came. */
  readonly status: number;
  readonly details: unknown;
  /** How long the server asked the caller to wait. */
  readonly retryAfterMs?: number;
  /** `UNKNOWN_PROCEDURE` on a `NOT_FOUND` means that the procedure is gone, not the thing that was asked for. */
  readonly reason?: string;
  /** True if a mutation was sent and the server's answer never came, so that it may have run. */
  readonly outcomeUnknown?: boolean;
}

/** What every call fails with, except an aborted one, which fails with its signal's reason. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor assigns the interface's members.
export class RPCClientError extends Error {
  override readonly name = 'RPCClientError';

  constructor(
    path: string,
    { code, message, details, reason }: WireError,
    more?: { status?: number; retryAfterMs?: number; outcomeUnknown?: boolean; cause?: unknown },
  ) {
    super(message);
    Object.assign(this, { code, path, details, status: 0 }, reason && { reason }, more);
  }

  // Each entry file has its own copy of the class, as each bundle of a Next.js application does.
  // This makes `instanceof` true for the errors of every copy. A subclass keeps the ordinary test.
  // The cast is for noImplicitOverride, about which the versions of TypeScript disagree here.
  static [Symbol.hasInstance as symbol](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: it tells a subclass from this one.
    if (this === RPCClientError) return (value as Error | undefined)?.name === 'RPCClientError';
    // biome-ignore lint/complexity/noThisInStatic: as above.
    return super[Symbol.hasInstance](value);
  }
}
