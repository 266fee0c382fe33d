export type { SubscriptionOptions, SubscriptionResult, SubscriptionStatus } from './react/hooks.js';
export { useConnectionState, useLiveQuery, useSubscription } from './react/hooks.js';
export {
  infiniteQueryOptions,
  invalidate,
  mutationOptions,
  queryKey,
  queryOptions,
} from './react/options.js';
