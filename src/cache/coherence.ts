import type { DiskEvents } from '../disk/disk.js'
import { EXPIRED, isDeliberate, markExpired, MISSING } from '../disk/model.js'
import type { Commit, Invalidation, Meta } from '../disk/model.js'
import type { Outage } from '../disk/session.js'
import { hasIndexedDB } from '../disk/site-storage.js'
import type { CacheError } from '../errors.js'
import { Channel, type Notice } from '../tabs/channel.js'
import { followPage } from '../tabs/lifecycle.js'
import { keysOf, type Key } from '../util/key.js'
import { EVERYTHING, type Scope } from '../util/scope.js'
import { isReadable } from './codec.js'
import type { Core } from './core.js'
import { ARMED, WATCHING, type Left } from './fences.js'

/** A notice of a larger commit says only that much has changed. */
const NOTICE_KEYS = 64
/** Commits that change no value are announced now and then, so that idle contexts stay within the journal. */
const QUIET_COMMITS = 32

function without<T>(list: T[], others: T[]): T[] {
  const excluded = new Set(others)
  return list.filter(each => !excluded.has(each))
}

/** Keeps one context's memory and fences in step with the journal, and tells the others when to look at it. */
export class Coherence implements DiskEvents {
  /** Whether a memory hit can be served without a look at the journal first. */
  isCurrent = true
  /** How many reasons there are to think that commits have been missed. */
  doubts = 0
  readonly #core: Core
  readonly #channel?: Channel
  readonly #stopFollowing: () => void
  #suspended = false
  #everConnected = false

  constructor(core: Core) {
    this.#core = core
    // On a server, caches of one name belong to different requests.
    if (hasIndexedDB() || globalThis.location) {
      this.#channel = new Channel(core.settings.name, notice => this.#onNotice(notice))
      this.#channel.open()
    }
    this.#stopFollowing = followPage({
      hidden: () => core.disk.flushUses(),
      suspended: () => this.#suspend(),
      resumed: () => this.#resume(),
    })
    this.#doubt(0)
  }

  /** The cache is closing: from now on every read takes the path that says so. */
  stopServing(): void {
    this.#doubt(1)
  }

  close(): void {
    this.#stopFollowing()
    this.#channel?.close()
  }

  /**
   * The notice goes out ahead of the outcome, so that it is not lost if this context dies or stalls. A receiver's
   * look at the journal waits behind the commit.
   */
  committing(
    { position, written, removed, fenced, tags, prefixes, reseals }: Commit,
    identity: number,
  ): void {
    const count = written.length + removed.length + fenced.length
    // A clear starts the journal anew.
    const all = position === 1 || reseals || count > NOTICE_KEYS
    if (!(all || count || tags.length || prefixes.length) && position % QUIET_COMMITS) return
    const scope = all
      ? EVERYTHING
      : { keys: [...keysOf(written), ...keysOf(removed), ...fenced], tags, prefixes }
    this.#channel?.post({ scope, journal: [identity, position] })
  }

  commit(commit: Commit, own: boolean): void {
    const core = this.#core
    if (!own) {
      if (core.events.has('invalidate')) this.#announceRemote(commit)
      this.#followRemote(commit)
    }
    for (const { key, reason, silent } of commit.removed) {
      if (!isDeliberate(reason)) {
        if (!core.memory.peek(key)?.unsaved) core.forget(key)
        core.fences.hitKey(key, WATCHING)
        if (reason === 'evict') core.counts.diskEvictions++
      }
      // This context reports its own deletes as they settle, and a value it still holds has not left.
      const reported =
        own && (reason === 'delete' || (reason === 'replace' && core.held(key)?.value !== undefined))
      if (!silent && !reported)
        core.emit('remove', {
          key,
          reason: reason === 'missing' ? 'replace' : reason,
          source: own ? 'local' : 'remote',
        })
    }
  }

  reset(cleared?: Iterable<Meta>): void {
    const core = this.#core
    if (cleared) core.announce('delete', EVERYTHING, 'remote')
    if (cleared && core.events.has('remove')) {
      const entries = [...cleared, ...core.memory.values()].filter(entry => !(entry.flags & MISSING))
      for (const key of new Set(keysOf(entries))) {
        core.emit('remove', { key, reason: 'clear', source: 'remote' })
      }
    }
    this.#outdate(EVERYTHING)
  }

  unsealed(): void {
    this.#forgetSaved()
  }

  /** After `sync()`, nothing is served that the disk could not vouch for. */
  synced(): void {
    const { disk, memory } = this.#core
    if (disk.outage) this.#forgetSaved()
    else if (!disk.replica.sealed) for (const { key } of memory.values()) this.#core.forget(key)
  }

  superseded(key: Key, left?: Left): void {
    this.#core.forget(key)
    this.#core.displaced.take(key)
    this.#core.fences.hitKey(key, ARMED, left)
  }

  unjournaled(invalidation: Invalidation): void {
    this.#channel?.postSoon(invalidation.action, invalidation)
  }

  disconnected(): void {
    this.#doubt(1)
    this.#catchUp(EVERYTHING, () => this.#doubt(-1))
  }

  status(outage?: Outage): void {
    const core = this.#core
    const recovered = !outage && core.status.state === 'memory'
    const known = core.status.reason === outage?.reason
    if (outage?.reason === 'disabled') core.setStatus({ state: 'memory', reason: 'disabled' })
    else {
      core.setStatus(outage ? { state: 'memory', ...outage } : { state: 'persistent' })
      if (outage && !known) this.error(outage.error)
    }
    // Fences armed before the first connection have no position in the journal to count from.
    if (recovered) core.fences.hit(EVERYTHING, this.#everConnected ? WATCHING : ARMED)
    this.#everConnected ||= !outage
    this.#doubt(0)
  }

  error(error: CacheError): void {
    this.#core.emit('error', error)
  }

  /** A commit does not keep the order of its changes. A delete is taken to be the last, unless an entry outlived it. */
  #announceRemote({ removed, written, tags, prefixes, expiredKeys, expiredTags }: Commit): void {
    const core = this.#core
    const keys = keysOf(removed.filter(each => each.reason === 'delete'))
    const expiredFirst = without(expiredKeys, keysOf(written))
    core.announce('expire', { keys: expiredFirst, tags: expiredTags }, 'remote')
    core.announce('delete', { keys, tags: without(tags, expiredTags), prefixes }, 'remote')
    core.announce('expire', { keys: without(expiredKeys, expiredFirst) }, 'remote')
  }

  #followRemote(commit: Commit): void {
    const { removed, fenced, tags, prefixes, written, amended, expiredKeys, expiredTags } = commit
    const core = this.#core
    const source = 'remote'
    if (commit.reseals) this.#outdate(EVERYTHING)
    for (const { key, reason } of removed)
      if (isDeliberate(reason)) this.superseded(key, reason === 'missing' ? reason : undefined)
    // A key that was also removed or written has had more than an expiry.
    const keys = expiredKeys.length ? without(expiredKeys, keysOf([...removed, ...written])) : []
    this.#outdate({ keys, tags: expiredTags }, true)
    this.#outdate({ keys: without(fenced, keys), tags: without(tags, expiredTags), prefixes })
    for (const entry of written) {
      const { key, mtime } = entry
      // A value that could not be stored may be the later one. An owed delete by tag says nothing of that.
      if (!core.memory.peek(key)?.unsaved || core.disk.visible({ ...entry, tags: [] })) core.forget(key)
      core.displaced.take(key)
      core.fences.hitKey(key, ARMED, 'entry')
      if (!(entry.flags & MISSING) && isReadable(core.settings, entry))
        core.emit('set', { key, mtime, source })
    }
    const marked = new Set(fenced)
    for (const { key, flags } of marked.size ? [...amended, ...written] : []) {
      if ((flags & (EXPIRED | MISSING)) === EXPIRED && marked.has(key)) core.emit('expire', { key, source })
    }
  }

  /** Drops what memory has from the disk, and keeps what only it holds. */
  #forgetSaved(): void {
    for (const item of this.#core.memory.values()) if (!item.unsaved) this.#core.forget(item.key)
  }

  /** An expiry leaves a value that has no copy on disk in place, stale, as it does in its own context. */
  #outdate(scope: Scope, expiry?: boolean): void {
    const core = this.#core
    for (const item of core.heldIn(scope)) {
      if (!expiry || !item.unsaved || core.pending.get(item.key)) core.forget(item.key)
      else Object.assign(item, markExpired(item, core.settings.now()))
    }
    core.displaced.invalidate(scope)
    core.fences.hit(scope, ARMED)
    if (scope.all) core.emit('reset', { source: 'remote' })
  }

  #onNotice({ scope, action, journal }: Notice): void {
    const { head, position } = this.#core.disk.replica
    if (!journal) {
      this.#core.announce(action, scope, 'remote')
      this.#outdate(scope, action === 'expire')
    } else if (journal[0] !== head?.identity || !(journal[1] <= position)) this.#catchUp(scope)
  }

  /** Reads the journal. If that fails, all that can be done is to forget what may have changed. */
  #catchUp(scope: Scope, then?: () => void): void {
    this.#core.disk.read({
      done: error => {
        if (error) this.#outdate(scope)
        then?.()
      },
    })
  }

  #doubt(step: number): void {
    this.doubts += step
    // With no channel, nothing would say that the disk has changed.
    this.isCurrent = !this.doubts && (!!this.#channel?.isOpen || this.#core.status.state === 'memory')
  }

  /** A held lock keeps a page out of the back/forward cache, and an incoming message throws it out. */
  #suspend(): void {
    if (this.#suspended) return
    this.#suspended = true
    this.#core.disk.connection.suspend()
    this.#core.locks.releaseAll()
    this.#channel?.close()
    this.#doubt(1)
  }

  #resume(): void {
    if (!this.#suspended) return
    this.#suspended = false
    this.#core.disk.connection.resume()
    this.#channel?.open()
    this.#catchUp(EVERYTHING, () => this.#doubt(-1))
  }
}
