import type { CacheError } from '../../errors.js'
import type { Key } from '../../util/key.js'

/** Whether this cache object made a change, or another one did. */
export type ChangeSource = 'local' | 'remote'

/**
 * Why an entry left the cache: `'evict'` for room; `'expire'` when it was stale or of an older version;
 * `'replace'` when a newer value could not be, or was not to be, stored; `'corrupt'` when its row was unreadable.
 */
export type RemoveReason = 'delete' | 'clear' | 'evict' | 'expire' | 'replace' | 'corrupt'

/**
 * Whether the cache is storing what it is given. `reason` is one of:
 *
 * - `'disabled'`: `disk: false`.
 * - `'unsupported'`: there is no IndexedDB, or this frame may not use it. It is tried again only where the API
 *   exists.
 * - `'storage'`: the database does not open or read.
 * - `'quota'`: there is no room to create the database.
 * - `'newer-format'`: a later release, or other code, owns the database.
 * - `'storage-timeout'`: IndexedDB gave no answer within `storageTimeout`.
 *
 * The cache tries again on a timer that starts at 250 ms and doubles up to 30 s, and at each write. After a timeout,
 * only the timer, a removal or `sync` does so.
 */
export interface CacheStatus {
  /** `'memory'` means that nothing is read from or written to disk at present. */
  readonly state: 'opening' | 'persistent' | 'memory' | 'closed'
  /** Why the state is `'memory'`. */
  readonly reason?: 'disabled' | 'unsupported' | 'storage' | 'storage-timeout' | 'quota' | 'newer-format'
  /** The failure behind `reason`. */
  readonly error?: CacheError
}

/**
 * What each event's listeners are given. `source` is `'local'` for a change by this cache object, else `'remote'`.
 * Remote events give each commit's net effect, so a key written twice in one tick gives one.
 */
export interface CacheEvents<K extends Key = Key> {
  /** A value was written. A local event comes once the write has settled. */
  set: { key: K; mtime: number; source: ChangeSource }
  /** An entry left the cache. Leaving one context's memory is not a removal. */
  remove: { key: K; reason: RemoveReason; source: ChangeSource }
  /**
   * An entry was marked stale by `expire` or `expireByTag`. Another context's `expire` leaves a memory-only value in
   * place, stale; its `set` or `delete` removes it.
   */
  expire: { key: K; source: ChangeSource }
  /**
   * A `delete*`, `expire*` or `clear` was made, whether or not it reached an entry: for code that keeps values of its
   * own. A local event comes straight after the call, before the change has settled; with tags, `keys` also lists
   * those that this context holds, watches or is loading under them. A remote one lists the stored keys that were
   * reached, and has `all` also when the database was emptied by other means. A context whose disk is down gets none
   * for what others committed.
   */
  invalidate: {
    action: 'delete' | 'expire'
    keys: readonly K[]
    tags: readonly string[]
    prefixes: readonly string[]
    all: boolean
    source: ChangeSource
  }
  /** The cache was cleared, or this context lost track of it: any key may have changed without an event. */
  reset: { source: ChangeSource }
  /** A loader finished in this context, after `duration` ms, with its result's `tags`, or `error` if it failed. */
  load: { key: K; duration: number; tags: readonly string[]; error?: CacheError }
  /** `status` changed. */
  status: CacheStatus
  /**
   * Something failed that no promise rejects for, such as the write behind a `set` that resolved `false`. A
   * listener's throw comes here too, or else goes to the console.
   */
  error: CacheError
}

/** The use of one tier. */
export interface TierStats {
  /** Reads by this context that the tier answered. */
  hits: number
  /** Entries pushed out for room. For the disk: by any context, since this one opened. */
  evictions: number
  /** Entries held now. */
  entries: number
  /** Bytes held now, as `sizeOf` counts them. */
  bytes: number
  /** The limit on entries in force. */
  maxEntries: number
  /** The limit on bytes in force. */
  maxBytes: number
}

/** Counters since `createCache`. */
export interface CacheStats {
  /** This context's memory. */
  memory: TierStats
  /** The shared disk as this context last saw it; current after `sync()`. */
  disk: TierStats
  /** Reads that found nothing to serve. A `load` is one read, and a miss if it had to wait for a loader. */
  misses: number
  /** Loader runs in this context. */
  loads: number
  /** Loader runs that failed. */
  loadErrors: number
}
