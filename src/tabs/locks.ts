import { defer, linger, noop } from '../util/async.js'
import { hashKey, type Key } from '../util/key.js'
import { isPrerendering } from '../util/prerendering.js'
import { sharedTimeout } from '../util/shared-timeout.js'
import { Rounds } from './rounds.js'

/** A place in line for a lock. */
export interface Lock {
  /** Resolves when it is this caller's turn, or when waiting is no longer of use. It never rejects. */
  ready: Promise<void>
  /** `'asking'` until it is known whether the lock is free, and `'waiting'` if it is not. */
  readonly state: 'asking' | 'waiting' | 'turn'
  /** Gives up the lock, or the place in line. */
  release: () => void
}

/** WebKit refuses names over 1,024 characters. Two long names that collide only take turns. */
const MAX_NAME = 1000

function lockName(cacheName: string, purpose: string, key: Key): string {
  // JSON keeps the parts apart, `1` from `'1'`, and lone surrogates from being replaced.
  const name = `tabcache:${JSON.stringify([cacheName, purpose, key])}`
  return name.length > MAX_NAME ? name.slice(0, MAX_NAME) + hashKey(name) : name
}

/** One caller's way through a lock: behind this context's earlier callers, then behind other contexts, then its turn. */
class Place implements Lock {
  readonly #name: string
  readonly #timeout: number
  readonly #rounds: Rounds
  readonly #onRelease: () => void
  readonly #ready = defer()
  readonly #released = defer()
  /** Made only if there is a wait, since aborting costs more than the rest of a free lock's work here. */
  #waiting?: AbortController
  #state: Lock['state'] = 'asking'
  #isReleased = false
  /** The holder in another context outlasted the timeout, so those behind this place do not wait for it again. */
  #gaveUp = false
  #cancelTimer = noop

  constructor(name: string, timeout: number, rounds: Rounds, onRelease: () => void) {
    this.#rounds = rounds
    this.#name = name
    this.#timeout = timeout
    this.#onRelease = onRelease
  }

  get ready(): Promise<void> {
    return this.#ready.promise
  }

  get state(): Lock['state'] {
    return this.#state
  }

  readonly release = (): void => {
    if (this.#isReleased) return
    this.#isReleased = true
    this.#onRelease()
    this.#cancelTimer()
    this.#waiting?.abort()
    this.#ready.resolve()
    this.#released.resolve()
  }

  async wait(ahead: Place | undefined, shared: boolean, onWait: () => void): Promise<void> {
    if (ahead) {
      this.#state = 'waiting'
      onWait()
      await ahead.#released.promise
    }
    // A prerendered page is granted no Web Lock until it is shown.
    if (!shared || this.#isReleased || isPrerendering()) return this.#takeTurn()
    try {
      await this.#waitForOtherContexts(!!ahead && ahead.#gaveUp, onWait)
    } catch {
      // Web Locks are missing on plain http, and refused in sandboxed frames.
      if (!this.#gaveUp) await this.#takeTurn()
    }
  }

  async #waitForOtherContexts(holderIsStuck: boolean, onWait: () => void): Promise<void> {
    this.#cancelTimer = sharedTimeout(this.#timeout, () => this.#giveUp())
    const wasFree = await this.#takeIfFree()
    if (wasFree || this.#isReleased || this.#gaveUp) return
    this.#state = 'waiting'
    onWait()
    if (holderIsStuck) return this.#giveUp()
    this.#waiting = new AbortController()
    await navigator.locks.request(this.#name, { signal: this.#waiting.signal }, () => this.#takeTurn())
  }

  async #takeIfFree(): Promise<boolean> {
    const answered = this.#rounds.join()
    try {
      return await navigator.locks.request(this.#name, { ifAvailable: true }, async lock => {
        await answered()
        if (!lock) return false
        await this.#takeTurn()
        // Handing a lock back is slow, so callers whom its holder has just answered go first.
        await linger(() => false)
        return true
      })
    } finally {
      void answered()
    }
  }

  /** Resolves when the turn is over. */
  #takeTurn(): Promise<void> {
    this.#cancelTimer()
    if (!this.#isReleased) this.#cancelTimer = sharedTimeout(this.#timeout, this.release)
    this.#state = 'turn'
    this.#ready.resolve()
    return this.#released.promise
  }

  #giveUp(): void {
    this.#gaveUp = true
    this.#waiting?.abort()
    void this.#takeTurn()
  }
}

/**
 * Locks that save duplicate work, and guard nothing: each is a line within this context, and a Web Lock where
 * the browser grants one. No one holds one, or waits for another context's, longer than the timeout.
 */
export class Locks {
  readonly #cacheName: string
  readonly #timeout: number
  readonly #lastInLine = new Map<string, Place>()
  readonly #places = new Set<Place>()
  readonly #rounds = new Rounds()

  constructor(cacheName: string, timeout: number) {
    this.#cacheName = cacheName
    this.#timeout = timeout
  }

  /** `onWait` is called if someone else has the lock. Unless `shared`, other contexts are left out. */
  request(purpose: string, key: Key, shared: boolean, onWait: () => void = noop): Lock {
    const name = lockName(this.#cacheName, purpose, key)
    const ahead = this.#lastInLine.get(name)
    const place = new Place(name, this.#timeout, this.#rounds, () => {
      this.#places.delete(place)
      if (this.#lastInLine.get(name) === place) this.#lastInLine.delete(name)
    })
    this.#places.add(place)
    this.#lastInLine.set(name, place)
    void place.wait(ahead, shared, onWait)
    return place
  }

  /** Resolves to a function that releases the lock, or to nothing if someone else has it. */
  async tryRequest(purpose: string): Promise<(() => void) | undefined> {
    const busy = defer<undefined>()
    const lock = this.request(purpose, '', true, () => busy.resolve(undefined))
    const release = await Promise.race([busy.promise, lock.ready.then(() => lock.release)])
    if (!release) lock.release()
    return release
  }

  releaseAll(): void {
    for (const place of this.#places) place.release()
  }
}
