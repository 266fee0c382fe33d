export { forgetUser } from './query/forget.js';
export { invalidate } from './query/invalidate.js';
export { queryKey } from './query/keys.js';
export { infiniteQueryOptions, mutationOptions, queryOptions } from './query/options.js';
