import { join } from 'node:path'
import { build, type Plugin } from 'vite'
import { alias } from '../../scripts/entries.js'

/** Serves the service worker as one classic script, since not every browser runs a module as one. */
export function serviceWorker(): Plugin {
  return {
    name: 'demo-service-worker',
    configureServer(server) {
      const entry = join(server.config.root, 'src/service-worker.ts')
      let script: Promise<string> | undefined
      server.watcher.on('change', () => (script = undefined))
      server.middlewares.use('/service-worker.js', (_request, response, next) => {
        script ??= bundle(entry)
        script.then(code => response.writeHead(200, { 'content-type': 'text/javascript' }).end(code), next)
      })
    },
  }
}

async function bundle(entry: string): Promise<string> {
  const result = await build({
    configFile: false,
    logLevel: 'error',
    resolve: { alias },
    build: { write: false, minify: false, lib: { entry, formats: ['iife'], name: 'worker' } },
  })
  return (result as { output: [{ code: string }] }[])[0].output[0].code
}
