import { join } from 'node:path'
import { build, type Plugin } from 'vite'
import { alias } from '../../scripts/entries.js'

/**
 * Serves each entry (URL → source file) as one script, as a built app would. The service worker then has a
 * fixed list of files to save, where the dev server's own modules would be hundreds of changing URLs.
 */
export function bundles(entries: Record<string, string>): Plugin {
  return {
    name: 'demo-bundles',
    configureServer({ config, watcher, ws, middlewares }) {
      const built = new Map<string, Promise<string>>()
      watcher.add(join(config.root, '../src')).on('change', () => {
        built.clear()
        ws.send({ type: 'full-reload' })
      })
      for (const [url, file] of Object.entries(entries)) {
        middlewares.use(url, (_request, response, next) => {
          if (!built.has(url)) built.set(url, bundle(join(config.root, file)))
          const headers = { 'content-type': 'text/javascript; charset=utf-8', 'cache-control': 'no-cache' }
          built.get(url)!.then(code => response.writeHead(200, headers).end(code), next)
        })
      }
    },
  }
}

async function bundle(entry: string): Promise<string> {
  const result = await build({
    configFile: false,
    logLevel: 'error',
    resolve: { alias },
    build: { write: false, minify: false, target: 'es2022', lib: { entry, formats: ['es'] } },
  })
  return (result as { output: [{ code: string }] }[])[0].output[0].code
}
