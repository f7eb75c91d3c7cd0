// Opaque responses cannot go in IndexedDB, so `tabcache/http` keeps their bodies in Cache Storage.
import { CacheError } from '../errors.js'
import { within } from './async.js'
import { show } from './check.js'

export const opaqueCacheName = (name: string): string => `tabcache-opaque:${name}`

export async function deleteOpaqueCache(name: string, timeout: number): Promise<void> {
  const message = `The opaque responses of ${show(name)} are not deleted`
  const remove = async (): Promise<void> => {
    try {
      await globalThis.caches?.delete(opaqueCacheName(name))
    } catch (cause) {
      // Where Cache Storage is refused, it holds nothing.
      if ((cause as Error).name !== 'SecurityError') throw new CacheError('storage', message, { cause })
    }
  }
  await within(timeout, remove(), () => new CacheError('storage-timeout', `${message} yet`))
}
