import { defineConfig } from 'vite'
import { alias } from '../scripts/entries.js'
import { origin } from './server/origin.js'
import { serviceWorker } from './server/service-worker.js'

export default defineConfig({
  appType: 'mpa',
  resolve: { alias },
  plugins: [origin(), serviceWorker()],
  server: {
    // Not Vite's usual port, where the service worker would go on to serve your other projects.
    port: 4747,
    // CORS would add `Vary: Origin`, and a prefetched script would then not match the page's own request.
    cors: false,
  },
})
