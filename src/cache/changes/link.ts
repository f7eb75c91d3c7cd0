import type { Commit, Invalidation } from '../../disk/model.js'
import { hasIndexedDB } from '../../disk/site-storage.js'
import type { Store, StoreListener } from '../../disk/store.js'
import { Channel, type Notice } from '../../tabs/channel.js'
import { followPage } from '../../tabs/lifecycle.js'
import type { Locks } from '../../tabs/locks.js'
import { keysOf } from '../../util/key.js'
import { EVERYTHING, type Action, type Scope } from '../../util/scope.js'
import type { Trust } from '../view/trust.js'
import type { Follower } from './follower.js'

/** A notice of a larger commit says only that much has changed. */
const NOTICE_KEYS = 64
/** Commits that change no value are announced now and then, so that idle contexts stay within the journal. */
const QUIET_COMMITS = 32
const ACTIONS: unknown[] = ['delete', 'replace', 'expire']

interface Needs {
  name: string
  store: Store
  follower: Follower
  trust: Trust
  locks: Locks
}

/** Tells other contexts when to read the journal, reads it when told, and withholds trust while it may have missed word. */
export class Link implements Pick<StoreListener, 'sent' | 'disconnected'> {
  readonly #needs: Needs
  readonly #channel?: Channel
  readonly #stopFollowingPage: () => void
  /** Present while the page is suspended. */
  #trustAgain?: () => void

  constructor(needs: Needs) {
    this.#needs = needs
    // On a server, caches of one name belong to different requests.
    if (hasIndexedDB() || globalThis.location) {
      this.#channel = new Channel(needs.name, notice => this.#onNotice(notice))
      this.#channel.open()
    }
    this.#stopFollowingPage = followPage({
      hidden: () => needs.store.flushUses(),
      suspended: () => this.#suspend(),
      resumed: () => this.#resume(),
    })
    this.reviewTrust()
  }

  /** With no channel, nothing would say that the disk has changed. */
  reviewTrust(): void {
    const { trust, store } = this.#needs
    trust.setHearsOfChanges(!!this.#channel?.isOpen || !!store.health.outage)
  }

  /**
   * The notice goes out ahead of the outcome, so that it is not lost if this context dies or stalls. A receiver's
   * look at the journal waits behind the commit.
   */
  sent(commit: Commit, identity: number): void {
    const { position, written, removed, fenced, tags, prefixes, reseals } = commit
    const keyCount = written.length + removed.length + fenced.length
    const count = keyCount + tags.length + prefixes.length
    // A clear starts the journal anew.
    const all = position === 1 || reseals || keyCount > NOTICE_KEYS
    if (!all && count === 0 && position % QUIET_COMMITS !== 0) return
    const journal: Notice['journal'] = [identity, position]
    if (all) return this.#channel?.post({ scope: EVERYTHING, journal })
    const scope = { keys: [...keysOf(written), ...keysOf(removed), ...fenced], tags, prefixes }
    const onlyExpires = count > 0 && count === commit.expiredKeys.length + commit.expiredTags.length
    this.#channel?.post(onlyExpires ? { scope, journal, action: 'expire' } : { scope, journal })
  }

  /** Tells of a change that other contexts will not find in the journal. */
  tellOthers(invalidation: Invalidation): void {
    this.#channel?.postSoon(invalidation.action, invalidation)
  }

  disconnected(): void {
    this.#catchUp(EVERYTHING, undefined, this.#needs.trust.doubt())
  }

  close(): void {
    this.#stopFollowingPage()
    this.#channel?.close()
  }

  #onNotice({ scope, journal, action: given }: Notice): void {
    const { store, follower } = this.#needs
    const action = ACTIONS.includes(given) ? given : undefined
    if (!journal) return follower.rumoured(scope, action)
    const seen = store.health.journal
    const isKnown = seen && journal[0] === seen[0] && journal[1] <= seen[1]
    if (!isKnown) this.#catchUp(scope, action)
  }

  /** Reads the journal. If that fails, all that can be done is to go by what is said to have changed. */
  #catchUp(scope: Scope, action: Action | undefined, then?: () => void): void {
    this.#needs.store.read({
      done: ({ state }) => {
        if (state === 'unavailable') this.#needs.follower.rumoured(scope, action)
        then?.()
      },
    })
  }

  /** A held lock keeps a page out of the back/forward cache, and an incoming message throws it out. */
  #suspend(): void {
    const { store, locks, trust } = this.#needs
    if (this.#trustAgain) return
    this.#trustAgain = trust.doubt()
    store.suspend()
    locks.releaseAll()
    this.#channel?.close()
  }

  #resume(): void {
    const trustAgain = this.#trustAgain
    if (!trustAgain) return
    this.#trustAgain = undefined
    this.#needs.store.resume()
    this.#channel?.open()
    this.reviewTrust()
    this.#catchUp(EVERYTHING, undefined, trustAgain)
  }
}
