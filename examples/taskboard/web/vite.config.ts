import { defineConfig } from 'vite';

// For the development server. The Host header stays the page's, so the router takes the socket for its own origin's.
const backend = { target: 'http://127.0.0.1:8080', ws: true };

export default defineConfig({
  server: { host: '127.0.0.1', proxy: { '/api': backend, '/explorer': backend } },
  // The generated hooks say "use client" for the sake of Next.js, which means nothing here.
  build: { rolldownOptions: { checks: { moduleLevelDirective: false } } },
});
