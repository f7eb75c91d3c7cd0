import { defineConfig } from 'vite'
import { bundles } from './server/bundles.js'
import { origin } from './server/origin.js'

export default defineConfig({
  appType: 'mpa',
  plugins: [
    origin(),
    bundles({
      '/dashboard.js': 'src/dashboard/main.ts',
      '/pane.js': 'src/pane/main.ts',
      '/service-worker.js': 'src/service-worker.ts',
    }),
  ],
  optimizeDeps: { noDiscovery: true },
  server: {
    // Not Vite's usual port, where the service worker would go on to serve your other projects.
    port: 4747,
    // The scripts come from `bundles`, and are no files for Vite to prepare.
    preTransformRequests: false,
  },
})
