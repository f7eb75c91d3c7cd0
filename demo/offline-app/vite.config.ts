import { defineConfig } from 'vite'
import { VitePWA } from 'vite-plugin-pwa'
import { alias } from '../../scripts/entries.js'
import { answerApi } from './api.js'

export default defineConfig(() => ({
  resolve: { alias },
  // Each build is a new release, so that there is an update to try.
  define: { RELEASE: JSON.stringify(process.env.RELEASE ?? new Date().toLocaleTimeString()) },
  plugins: [
    VitePWA({
      strategies: 'injectManifest',
      srcDir: 'src',
      filename: 'sw.ts',
      injectRegister: false,
      injectManifest: { globPatterns: ['**/*.{html,js,css,svg}'] },
      // The worker's own build reports its progress whatever the log level.
      integration: { configureCustomSWViteBuild: config => void (config.logLevel = 'warn') },
      manifest: {
        name: 'Pocket atlas',
        short_name: 'Atlas',
        theme_color: '#1d5c8f',
        icons: [{ src: 'icon.svg', sizes: 'any', type: 'image/svg+xml' }],
      },
    }),
    { name: 'api', configurePreviewServer: server => void server.middlewares.use(answerApi) },
  ],
  // Not Vite's usual port, where the service worker would go on to serve your other projects.
  preview: { port: 4748 },
}))
