// Makes the parts of one cache object, and hands each the others that it needs.
import { DiskStore } from '../disk/disk-store.js'
import type { Store } from '../disk/store.js'
import { Locks } from '../tabs/locks.js'
import { keysOf, type Key } from '../util/key.js'
import { Events } from './changes/events.js'
import { Feed } from './changes/feed.js'
import { Follower } from './changes/follower.js'
import { Link } from './changes/link.js'
import { Counters } from './counters.js'
import type { Settings } from './settings.js'
import { Status } from './status.js'
import { Codec } from './values/codec.js'
import { obsolete } from './values/freshness.js'
import { OutboxArrears } from './view/arrears.js'
import { Committer } from './view/committer.js'
import { MemoryTier } from './view/memory-tier.js'
import { Outbox } from './view/outbox.js'
import { Settlement } from './view/settlement.js'
import { Trust } from './view/trust.js'
import { View } from './view/view.js'

export interface Parts {
  readonly settings: Settings
  readonly status: Status
  readonly counters: Counters
  readonly events: Events
  readonly feed: Feed
  readonly codec: Codec
  readonly locks: Locks
  readonly store: Store
  readonly memory: MemoryTier
  readonly outbox: Outbox
  readonly trust: Trust
  readonly view: View
  readonly committer: Committer
  readonly link: Link
}

export function createParts(settings: Settings): Parts {
  const { name, now } = settings
  const counters = new Counters()
  const events = new Events()
  const status = new Status(current => events.emit('status', current))
  const feed = new Feed()
  const codec = new Codec(settings)
  const locks = new Locks(name, settings.lockTimeout)
  const store: Store = new DiskStore({
    name,
    now,
    limits: settings.diskLimits,
    timeout: settings.storageTimeout,
    tryLock: () => locks.tryRequest('maintenance'),
    obsolete: () => obsolete(settings, settings.keepStale),
  })
  const memory = new MemoryTier(settings.memory, {
    evicted: () => counters.count('memoryEvictions'),
    policyFailed: cause => events.listenerFailed(cause, 'policy'),
  })
  const outbox = new Outbox(now)
  const trust = new Trust()
  const view = new View({ settings, memory, outbox, trust, store, feed, codec, events, counters })
  const follower = new Follower({ settings, status, memory, outbox, store, feed, events, counters })
  const link = new Link({ name, store, follower, trust, locks })
  const settlement = new Settlement({
    memory,
    outbox,
    store,
    feed,
    tellOthers: change => link.tellOthers(change),
  })
  const committer = new Committer({
    settings,
    status,
    memory,
    outbox,
    settlement,
    store,
    feed,
    codec,
    events,
  })

  const keysUnder = (tags: readonly string[]): Key[] =>
    tags.length > 0 ? [...keysOf(view.heldWithin({ tags })), ...feed.keysUnder(tags)] : []
  feed.onEveryChange(change => events.report(change, keysUnder))
  store.follow(
    {
      heard: (commit, upTo) => follower.heard(commit, upTo),
      landed: commit => follower.landed(commit),
      cleared: (held, upTo) => follower.cleared(held, upTo),
      lostTrack: () => follower.lostTrack(),
      unsealed: () => follower.unsealed(),
      error: error => follower.error(error),
      sent: (commit, identity) => link.sent(commit, identity),
      disconnected: () => link.disconnected(),
      status: outage => {
        follower.status(outage)
        link.reviewTrust()
      },
    },
    new OutboxArrears({ outbox, memory, feed, now }),
  )
  return {
    settings,
    status,
    counters,
    events,
    feed,
    codec,
    locks,
    store,
    memory,
    outbox,
    trust,
    view,
    committer,
    link,
  }
}
