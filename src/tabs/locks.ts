import { after, defer, noop } from '../util/async.js'
import { hashKey, type Key } from '../util/key.js'

/** A place in line for a lock. */
export interface Lock {
  /** Resolves when it is this caller's turn, or when waiting is no longer of use. It never rejects. */
  ready: Promise<void>
  /** Gives up the lock, or the place in line. */
  release: () => void
}

interface Place extends Lock {
  released: Promise<void>
  /** The holder in another context outlasted the timeout, so those behind this place do not wait for it again. */
  gaveUp?: boolean
}

/** WebKit refuses names over 1,024 characters. Two long names that collide only take turns. */
const MAX_NAME = 1000

/**
 * Locks that save duplicate work, and guard nothing: each is a line within this context, and a Web Lock where
 * the browser grants one. No one holds one, or waits for another context's, longer than the timeout.
 */
export class Locks {
  readonly #cacheName: string
  readonly #timeout: number
  readonly #lastInLine = new Map<string, Place>()
  readonly #places = new Set<Place>()

  constructor(cacheName: string, timeout: number) {
    this.#cacheName = cacheName
    this.#timeout = timeout
  }

  /** `onWait` is called if someone else has the lock. Unless `shared`, other contexts are left out. */
  request(purpose: string, key: Key, shared: boolean, onWait: () => void = noop): Lock {
    // JSON keeps the parts apart, `1` from `'1'`, and lone surrogates from being replaced.
    const fullName = `tabcache:${JSON.stringify([this.#cacheName, purpose, key])}`
    const name = fullName.length > MAX_NAME ? fullName.slice(0, MAX_NAME) + hashKey(fullName) : fullName
    const ahead = this.#lastInLine.get(name)
    const ready = defer()
    const released = defer()
    const waiting = new AbortController()
    let cancelTimer = noop

    const release = (): void => {
      if (!this.#places.delete(place)) return
      if (this.#lastInLine.get(name) === place) this.#lastInLine.delete(name)
      cancelTimer()
      waiting.abort()
      ready.resolve()
      released.resolve()
    }
    const place: Place = { ready: ready.promise, released: released.promise, release }
    const proceed = (): Promise<void> => {
      cancelTimer()
      if (this.#places.has(place)) cancelTimer = after(this.#timeout, release)
      ready.resolve()
      return released.promise
    }
    const giveUp = (): void => {
      place.gaveUp = true
      waiting.abort()
      void proceed()
    }
    const acquire = async (): Promise<void> => {
      if (ahead) {
        onWait()
        await ahead.released
      }
      if (!shared || waiting.signal.aborted) return proceed()
      cancelTimer = after(this.#timeout, giveUp)
      const busy = await navigator.locks.request(name, { ifAvailable: true }, lock => !lock || proceed())
      if (!busy) return
      onWait()
      if (ahead?.gaveUp) giveUp()
      else await navigator.locks.request(name, { signal: waiting.signal }, proceed)
    }

    this.#places.add(place)
    this.#lastInLine.set(name, place)
    // Web Locks are missing on plain http, and refused in sandboxed frames.
    acquire().catch(() => (place.gaveUp ? undefined : proceed()))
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
