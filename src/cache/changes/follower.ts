import { isExpired, isMissing, type Commit, type Meta, type Removal } from '../../disk/model.js'
import type { Outage, Store, StoreListener } from '../../disk/store.js'
import type { CacheError } from '../../errors.js'
import { keysOf, type Key } from '../../util/key.js'
import { EVERYTHING, isWide, type Action, type Scope } from '../../util/scope.js'
import type { Counters } from '../counters.js'
import type { Settings } from '../settings.js'
import type { Status } from '../status.js'
import type { ChangeSource } from '../types/events.js'
import { isReadable } from '../values/versions.js'
import { revealOwed } from '../view/arrears.js'
import type { MemoryTier } from '../view/memory-tier.js'
import type { Outbox } from '../view/outbox.js'
import type { Events } from './events.js'
import type { Feed } from './feed.js'

interface Needs {
  settings: Settings
  status: Status
  memory: MemoryTier
  outbox: Outbox
  store: Pick<Store, 'lastSeen'>
  feed: Feed
  events: Events
  counters: Counters
}

function without<T>(list: T[], others: T[]): T[] {
  const excluded = new Set(others)
  return list.filter(each => !excluded.has(each))
}

const isEmpty = (scope: Scope): boolean => !scope.keys?.length && !isWide(scope)

/**
 * Applies what happens on disk and in other contexts to this one's settled values, and puts it in the feed. Queued
 * changes come after all of it, so they are left alone.
 */
export class Follower implements Omit<StoreListener, 'sent' | 'disconnected'> {
  readonly #needs: Needs
  #everConnected = false

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** A commit does not keep the order of its changes. A deletion is taken to be the last, unless an entry outlived it. */
  heard(commit: Commit, upTo: number): void {
    const { removed, written, fenced, tags, prefixes, expiredKeys, expiredTags } = commit
    const removedFor = (reason: Removal['reason']): Key[] =>
      keysOf(removed.filter(each => each.reason === reason))
    const expiredFirst = without(expiredKeys, keysOf(written))
    // A key that was also removed or written has had more than an expiry.
    const replaced = without(fenced, without(expiredFirst, keysOf(removed)))

    if (commit.reseals) this.lostTrack()
    this.#callOffOwed({ keys: [...keysOf(written), ...removedFor('missing')] }, upTo)
    this.#invalidate('expire', { keys: expiredFirst, tags: expiredTags }, upTo)
    this.#invalidate(
      'delete',
      { keys: removedFor('delete'), tags: without(tags, expiredTags), prefixes },
      upTo,
    )
    this.#invalidate('replace', { keys: [...replaced, ...removedFor('replace')] }, upTo)
    for (const key of removedFor('missing')) this.#written(key, undefined, upTo)
    for (const entry of written) this.#written(entry.key, entry, upTo)
    this.#invalidate('expire', { keys: without(expiredKeys, expiredFirst) }, upTo)
    this.#reportRemote(commit)
    this.#removed(removed, 'remote')
  }

  landed({ removed }: Commit): void {
    const { memory, outbox } = this.#needs
    // This context reports its own deletions as they settle, and a value that it still holds has not left.
    const isReported = ({ key, reason }: Removal): boolean =>
      reason === 'delete' || (reason === 'replace' && outbox.over(key, memory.peek(key))?.value !== undefined)
    this.#removed(
      removed.filter(removal => !isReported(removal)),
      'local',
    )
  }

  cleared(held: Iterable<Meta>, upTo: number): void {
    const { memory, feed } = this.#needs
    const entries = [...held, ...memory.within(EVERYTHING)].filter(entry => !isMissing(entry))
    this.#callOffOwed(EVERYTHING, upTo)
    this.#invalidate('delete', EVERYTHING, upTo)
    feed.publish({ type: 'removed', keys: new Set(keysOf(entries)), reason: 'clear', source: 'remote' })
    feed.publish({ type: 'reset', source: 'remote' })
  }

  lostTrack(): void {
    const { outbox } = this.#needs
    for (const layer of [...outbox.owedItems]) outbox.dropItem(layer)
    this.rumoured(EVERYTHING)
  }

  /** Drops what memory has from the disk, and keeps what only it holds. */
  unsealed(): void {
    const { memory } = this.#needs
    for (const item of memory.within(EVERYTHING)) if (item.saved) memory.forget(item.key)
  }

  status(outage: Outage | undefined): void {
    const { status, feed } = this.#needs
    const before = status.current
    if (!outage) status.set({ state: 'persistent' })
    else if (outage.reason === 'disabled') status.set({ state: 'memory', reason: 'disabled' })
    else {
      status.set({ state: 'memory', ...outage })
      if (outage.reason !== before.reason) this.error(outage.error)
    }
    if (outage) return
    // The journal has been read, and has had its say on each owed value.
    revealOwed(this.#needs)
    if (before.state === 'memory') {
      if (this.#everConnected) feed.publish({ type: 'recovery', scope: EVERYTHING })
      else feed.publish({ type: 'connection', scope: EVERYTHING, origin: 'remote' })
    }
    this.#everConnected = true
  }

  error(error: CacheError): void {
    this.#needs.events.emit('error', error)
  }

  /** A change is said to have been made, of which the journal does not tell, or cannot be read. */
  rumoured(scope: Scope, action?: Action): void {
    const { outbox, feed, settings } = this.#needs
    if (action) feed.publish({ type: 'invalidation', action, scope, origin: 'remote' })
    else feed.publish({ type: 'doubt', scope, origin: 'remote' })
    this.#outdateMemory(scope, action)
    for (const layer of outbox.owedItemsWithin(scope)) {
      if (action === 'delete' || action === 'expire') outbox.applyTo(layer, { action, time: settings.now() })
      // The journal will tell whether it is still to be committed.
      else outbox.setShown([layer], false)
    }
    if (scope.all) feed.publish({ type: 'reset', source: 'remote' })
  }

  /** An invalidation that the journal shows. It leaves this context's changes after turn `upTo` alone. */
  #invalidate(action: Action, scope: Scope, upTo: number): void {
    const { outbox, feed, settings, store } = this.#needs
    if (isEmpty(scope)) return
    feed.publish({ type: 'invalidation', action, scope, origin: 'remote' })
    this.#outdateMemory(scope, action, upTo)
    for (const layer of outbox.owedItemsWithin(scope, upTo)) {
      // The removal of the older value is still owed, unless the disk is known to have none left.
      if (action !== 'expire' && store.lastSeen(layer.key!) === null) outbox.remove(layer)
      else outbox.applyTo(layer, { action, time: settings.now() })
    }
  }

  /** Without `entry`, or with one that says so, a loader found no such resource. */
  #written(key: Key, entry: Meta | undefined, upTo: number): void {
    const { memory, outbox, feed } = this.#needs
    // This context's own write is no news, and a waiting load must not take it for another's result.
    if (upTo < Infinity) feed.publish({ type: 'doubt', scope: { keys: [key] }, origin: 'remote' })
    else if (entry && !isMissing(entry)) feed.publish({ type: 'write', key, entry, origin: 'remote' })
    else feed.publish({ type: 'absence', key, origin: 'remote' })
    const held = memory.peek(key)
    if (!held || held.turn > upTo) return
    // A value that could not be stored may be the later one. An owed change by tag says nothing of that.
    const isLater = entry && !held.saved && !outbox.overDisk({ ...entry, tags: [] }, 0)
    if (!isLater) memory.forget(key)
  }

  /** Another context has replaced what owed values were to replace, so neither they nor their removals are due. */
  #callOffOwed(scope: Scope, upTo: number): void {
    const { outbox } = this.#needs
    for (const layer of outbox.owedItemsWithin(scope, upTo)) outbox.remove(layer)
  }

  /** An expiry leaves a value that has no copy on disk in place, stale, as it does in its own context. */
  #outdateMemory(scope: Scope, action: Action | undefined, upTo = Infinity): void {
    const { memory, settings } = this.#needs
    for (const item of memory.within(scope)) {
      // This context's own commit had its effect on such a value when it was given up for lost.
      if (upTo < Infinity && !item.saved) continue
      if (action === 'expire' && !item.saved) memory.invalidate(item, { action, time: settings.now() })
      else memory.forget(item.key)
    }
  }

  #reportRemote({ written, amended, fenced }: Commit): void {
    const { feed, settings } = this.#needs
    const source = 'remote'
    const entries = written.filter(entry => !isMissing(entry) && isReadable(settings, entry))
    if (entries.length > 0) feed.publish({ type: 'stored', entries, source })
    if (fenced.length === 0) return
    const changed = new Set(fenced)
    const marked = [...amended, ...written].filter(entry => isExpired(entry) && !isMissing(entry))
    feed.publish({ type: 'expired', keys: keysOf(marked).filter(key => changed.has(key)), source })
  }

  #removed(removals: Removal[], source: ChangeSource): void {
    const { memory, feed, counters } = this.#needs
    for (const { key, reason, silent } of removals) {
      if (reason === 'evict' || reason === 'expire' || reason === 'corrupt') {
        if (memory.peek(key)?.saved) memory.forget(key)
        feed.publish({ type: 'eviction', key })
      }
      if (reason === 'evict') counters.count('diskEvictions')
      if (!silent)
        feed.publish({
          type: 'removed',
          keys: [key],
          reason: reason === 'missing' ? 'replace' : reason,
          source,
        })
    }
  }
}
