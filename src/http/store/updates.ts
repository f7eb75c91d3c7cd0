import type { TabCache } from '../../index.js'
import type { HttpCacheEvents } from '../types.js'
import type { StoredResponse } from './stored-response.js'

/** Turns the writes of every context into `update` events, less those that only refreshed the same content. */
export async function updateOf(
  cache: TabCache<StoredResponse, string>,
  { key, mtime, source }: { key: string; mtime: number; source: 'local' | 'remote' },
): Promise<HttpCacheEvents['update'] | undefined> {
  const entry = await cache.peekEntry(key)
  // By now a refresh may have overwritten the write in question.
  if (!entry || (entry.value.contentMtime ?? entry.mtime) !== mtime) return undefined
  return { url: entry.value.url, replaced: entry.value.replaced, source }
}
