import { Disk } from '../disk/disk.js'
import { CacheError } from '../errors.js'
import { BoundedMap } from '../memory/bounded-map.js'
import { Locks } from '../tabs/locks.js'
import { soon } from '../util/async.js'
import { Emitter } from '../util/emitter.js'
import { keysOf, type Key } from '../util/key.js'
import { isWide, spans, type Action, type Scope } from '../util/scope.js'
import { checkKey } from './arguments.js'
import { Coherence } from './coherence.js'
import { Displaced } from './displaced.js'
import { Fences } from './fences.js'
import { obsolete, type Tier } from './freshness.js'
import { isEmptied, type Item } from './item.js'
import { Pending } from './pending.js'
import { withDefaults, type Settings } from './settings.js'
import type { CacheEvents, CacheStatus, ChangeSource } from './types/events.js'

const DEFAULT_MEMORY = { maxEntries: 1000, maxBytes: 32 * 2 ** 20 }

/** The state of one cache object, which reading, writing and loading share. */
export class Core {
  readonly settings: Settings
  /** Where a key has a pending change, memory holds that change's item or nothing. */
  readonly memory: BoundedMap<Key, Item>
  readonly pending = new Pending()
  readonly displaced = new Displaced()
  readonly fences = new Fences()
  /** The app's running steps to or from the stored form, each of which holds a timer. */
  readonly conversions = new Set<Promise<unknown>>()
  readonly locks: Locks
  readonly coherence: Coherence
  readonly disk: Disk
  readonly events = new Emitter<CacheEvents>(
    ['set', 'remove', 'expire', 'invalidate', 'reset', 'load', 'status', 'error'],
    (cause, name) => this.listenerFailed(cause, name),
  )
  readonly counts = {
    memoryHits: 0,
    diskHits: 0,
    misses: 0,
    loads: 0,
    loadErrors: 0,
    memoryEvictions: 0,
    diskEvictions: 0,
  }
  status: CacheStatus = { state: 'opening' }
  closed = false

  constructor(settings: Settings) {
    const { name, lockTimeout, storageTimeout, diskLimits, now, keepStale } = settings
    const { maxEntries, maxBytes, policy } = withDefaults(DEFAULT_MEMORY, settings.memory)
    this.settings = settings
    this.memory = new BoundedMap<Key, Item>(
      { maxEntries, maxSize: maxBytes, sizeOf: item => item.size, policy },
      () => this.counts.memoryEvictions++,
    )
    this.locks = new Locks(name, lockTimeout)
    this.coherence = new Coherence(this)
    const tryLock = (): ReturnType<Locks['tryRequest']> => this.locks.tryRequest('maintenance')
    this.disk = new Disk(
      {
        name,
        limits: diskLimits,
        timeout: storageTimeout,
        now,
        tryLock,
        obsolete: () => obsolete(settings, keepStale),
      },
      this.coherence,
    )
  }

  /** Whether there is no disk that this cache could ever have shared: then memory is the whole truth. */
  get memoryIsAll(): boolean {
    const { reason } = this.status
    return reason === 'disabled' || reason === 'unsupported' || reason === 'newer-format'
  }

  /** What this context holds for a key: `null` if it is removing it, `undefined` if only the disk can tell. */
  held(key: Key): Item | null | undefined {
    return this.whole(this.memory.peek(key) ?? this.pending.get(key))
  }

  /** Like `held`, but without what memory holds while it may be out of date. */
  trusted(key: Key, use?: boolean): Item | null | undefined {
    const item = this.coherence.isCurrent ? (use ? this.memory.get(key) : this.memory.peek(key)) : undefined
    return this.whole(item ?? this.pending.get(key))
  }

  /** The item, unless a transfer has emptied it. Then memory lets go of it, and only the disk can tell. */
  whole<T extends Item | null | undefined>(item: T): T | undefined {
    if (!item || !isEmptied(item)) return item
    if (this.memory.peek(item.key) === item) this.memory.delete(item.key)
    return undefined
  }

  /** Puts an item in memory, if it fits and says anything: a missing resource with no lifetime does not. */
  remember(item: Item): void {
    try {
      if (
        item.size <= this.memory.maxSize &&
        !this.closed &&
        (item.value !== undefined || item.expires > item.mtime)
      )
        this.memory.set(item.key, item)
      else this.memory.delete(item.key)
    } catch (error) {
      // The app's own policy threw, perhaps in the middle of a commit that has others to settle.
      this.listenerFailed(error, 'policy')
    }
  }

  /** Drops a key from memory, unless what is there comes from a pending change, which is later than any commit. */
  forget(key: Key): void {
    if (this.memory.has(key) && this.pending.get(key) === undefined) this.memory.delete(key)
  }

  /** The held items that a scope reaches. */
  heldIn(scope: Scope): Item[] {
    const items = (scope.keys ?? []).flatMap(key => this.held(key) ?? [])
    if (!isWide(scope)) return items
    for (const item of new Set([...this.memory.values(), ...this.pending.items()])) {
      if (spans(scope, item.key, item.tags)) items.push(item)
    }
    return items
  }

  /** Counts a hit, and a use in the order that all contexts share. */
  served(key: Key, tier: Tier): void {
    if (tier === 'memory') this.counts.memoryHits++
    else this.counts.diskHits++
    this.disk.use(key)
  }

  /** Listeners run once the present step is over, so they find the cache consistent and may call it. */
  emit<Name extends keyof CacheEvents>(name: Name, event: CacheEvents[Name]): void {
    if (this.events.has(name) || name === 'status') soon(() => this.events.emit(name, event))
  }

  /** Emits `invalidate`, if the app asked for this change and it names anything. */
  announce(action: Action | undefined, scope: Scope, source: ChangeSource): void {
    const { keys = [], tags = [], prefixes = [], all = false } = scope
    const asked = (action === 'delete' || action === 'expire') && (keys.length || isWide(scope))
    if (!asked || !this.events.has('invalidate')) return
    // A listener cannot tell which keys have a tag.
    const tagged = tags.length ? keysOf([...this.heldIn({ tags }), ...this.fences.tagged(tags)]) : []
    this.emit('invalidate', { action, keys: [...new Set([...keys, ...tagged])], tags, prefixes, all, source })
  }

  setStatus(status: CacheStatus): void {
    if (this.status.state === 'closed') return
    if (status.state !== this.status.state || status.reason !== this.status.reason) {
      this.emit('status', (this.status = status))
    }
  }

  listenerFailed(cause: unknown, name: string): void {
    const error = new CacheError('listener', `A ${name} listener threw`, { cause })
    if (name !== 'error' && this.events.has('error')) this.emit('error', error)
    else console.error(error)
  }

  /** Throws unless the cache is open and a call's keys are sound. */
  check(keys: readonly Key[]): void {
    if (this.closed) throw new CacheError('closed', 'The cache is closed')
    keys.forEach(checkKey)
  }
}
