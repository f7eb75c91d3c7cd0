import { FileStore } from './storage/file-store.js'
import { worker, type Client } from './worker.js'

/** Every open page and worker of the origin. */
export async function allClients(): Promise<Client[]> {
  const clients = await worker.clients.matchAll({ type: 'all', includeUncontrolled: true })
  // Firefox lists service workers too.
  return clients.filter(client => client.url !== worker.location.href)
}

/** Resolves to a test of whether a client is in this app's scope, and not in that of another app inside it. */
export async function scopeTest(): Promise<(client: Client) => boolean> {
  const { scope } = worker.registration
  const scopes = await FileStore.scopes().catch(() => [])
  const inner = scopes.filter(other => other.length > scope.length)
  return ({ url }) => url.startsWith(scope) && !inner.some(other => url.startsWith(other))
}

/** Whether a client was made with no request, as a `blob:` worker or a `srcdoc` frame is. */
export async function isInline(id: string): Promise<boolean> {
  const client = await worker.clients.get(id)
  return !!client && !client.url.startsWith('http')
}
