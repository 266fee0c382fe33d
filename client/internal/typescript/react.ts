// Server components import this file for its options functions. So it has no 'use client',
// and it imports React as a whole: Next.js refuses a server component that imports a hook by name.
export { forgetUser } from './query/forget.js';
export { invalidate } from './query/invalidate.js';
export { queryKey } from './query/keys.js';
export { infiniteQueryOptions, mutationOptions, queryOptions } from './query/options.js';
export { type ConnectionStatus, useConnection, useConnectionState } from './react/connection.js';
export { RPCProvider, useRPC } from './react/provider.js';
export {
  type StreamingOptions,
  type StreamingResult,
  type StreamingStatus,
  useStreamingMutation,
} from './react/streaming.js';
export { useSubmit } from './react/submit.js';
export {
  type SubscriptionOptions,
  type SubscriptionResult,
  type SubscriptionStatus,
  useLiveQuery,
  useSubscription,
} from './react/subscriptions.js';
