import path from 'node:path';

// The repository has a lock file of its own further up, which Next.js would take for this project's.
const root = path.join(import.meta.dirname, '..');

export default { turbopack: { root }, outputFileTracingRoot: root };
