// React keeps nothing of a component that suspends before it has mounted, and does not say if it gives up on one.
// So the load that a render waits for is kept here, where the next render finds it, and is let go by a timer.
import type { Key, Loader, Observed, ObserveOptions, Observer, TabCache } from '../index.js'
import { defer, soon, type Deferred } from '../util/async.js'
import { Timer } from '../util/timer.js'
import { Failure } from './failure.js'

type State = Observed<unknown>

/** The loader and options of one component. */
export interface Request {
  loader: Loader<unknown, never> | undefined
  options: ObserveOptions<unknown> | undefined
}

/** What a hook needs of a resource. */
export interface Member {
  get: () => State
  subscribe: (listener: () => void) => () => void
  /** Takes up the request of a render that has been committed. */
  configure: (request: Request) => void
  /** Returns if a render can go on. Otherwise it throws a promise for Suspense, or the error for a boundary. */
  read: (request: Request) => void
}

/** A result is let go once no render has asked for it through a whole period of this many ms. */
const PERIOD = 5000

/** The resources that are held for a render, by cache and stored key. */
const held = new WeakMap<TabCache, Map<Key, Resource>>()
/** The resources whose load a render waits for, each with the number of the latest suspension on it. */
const awaited = new Map<Resource, number>()
let suspensions = 0

/** One key's observer, shared by the components that suspended on it. */
export class Resource {
  readonly #observer: Observer<unknown, never>
  readonly #siblings: Map<Key, Resource>
  readonly #key: Key
  /** The requests of the mounted components. */
  readonly #mounted = new Set<Request>()
  readonly #failure = new Failure()
  readonly #timer = new Timer()
  /** Ends the subscription that keeps the result until a component has its own. */
  #stopHolding?: () => void
  #wait?: Deferred<void>
  /** The number of suspensions that there had been when the load ended. */
  #endedAt = 0
  #wasRead = false
  /** Whether there has been a value, or a load that found none. Nothing suspends or throws after that. */
  #isAnswered = false

  /** The resource that an earlier render suspended on, or else a new one, which starts nothing until it is read. */
  static for(cache: TabCache, key: Key, observer: Observer<unknown, never>): Resource {
    const siblings = held.get(cache) ?? new Map<Key, Resource>()
    held.set(cache, siblings)
    return siblings.get(key) ?? new Resource(siblings, key, observer)
  }

  private constructor(siblings: Map<Key, Resource>, key: Key, observer: Observer<unknown, never>) {
    this.#siblings = siblings
    this.#key = key
    this.#observer = observer
  }

  /** One component's way to the resource. */
  join(first: Request): Member {
    const request = { ...first }
    return {
      get: () => this.#observer.get(),
      subscribe: listener => this.#subscribe(request, listener),
      configure: latest => this.#use(Object.assign(request, latest)),
      read: latest => this.#read(latest),
    }
  }

  #subscribe(request: Request, listener: () => void): () => void {
    this.#mounted.add(request)
    this.#use(request)
    const stop = this.#follow(listener)
    return () => {
      stop()
      this.#mounted.delete(request)
      this.#use([...this.#mounted].at(-1) ?? request)
      // StrictMode subscribes again within this tick.
      soon(() => {
        if (this.#mounted.size === 0 && !this.#wait) this.#release()
      })
    }
  }

  #read(request: Request): void {
    this.#wasRead = true
    const { value, error } = this.#observer.get()
    if (this.#isAnswered || value !== undefined) return
    if (error && !this.#failure.isRetry()) throw error
    const wait = this.#wait ?? this.#load(request, !!error)
    suspensions++
    awaited.set(this, suspensions)
    // eslint-disable-next-line @typescript-eslint/only-throw-error -- React 18 has no `use`.
    throw wait.promise
  }

  #load(request: Request, isRetry: boolean): Deferred<void> {
    const wait = defer()
    this.#use(request)
    this.#timer.cancel()
    if (isRetry) void this.#observer.refresh()
    this.#wait = wait
    this.#siblings.set(this.#key, this)
    this.#stopHolding ??= this.#hold()
    return wait
  }

  #hold(): () => void {
    let hadValue = false
    return this.#follow(({ value, loading }) => {
      if (value !== undefined || !loading) this.#endWait()
      // A component that mounts after a deletion is to load the key.
      if (value === undefined && hadValue) this.#release()
      hadValue = value !== undefined
    })
  }

  #follow(listener: (state: State) => void): () => void {
    return this.#observer.subscribe(state => {
      if (state.value !== undefined || (!state.loading && !state.error)) this.#isAnswered = true
      listener(state)
    })
  }

  /** Only mounted components ask for reloads, and each gets its own, whatever the others ask for. */
  #use({ loader, options }: Request): void {
    const asked = [...this.#mounted].map(request => request.options)
    this.#observer.configure(loader, {
      ...options,
      reloadOnFocus: asked.some(options => options?.reloadOnFocus),
      reloadOnReconnect: asked.some(options => options?.reloadOnReconnect),
      reloadInterval: Math.min(...asked.map(options => options?.reloadInterval || Infinity)),
    })
  }

  #endWait(): void {
    if (!this.#wait) return
    this.#wait.resolve()
    this.#wait = undefined
    this.#endedAt = suspensions
    awaited.delete(this)
    this.#releaseWhenUnused()
  }

  #releaseWhenUnused(): void {
    this.#timer.set(PERIOD, () => {
      // The render that took this result may have gone on to wait for another, and will then be back for both.
      const mayBeNeeded = this.#mounted.size === 0 && [...awaited.values()].some(at => at > this.#endedAt)
      if (!mayBeNeeded && (!this.#wasRead || this.#mounted.size > 0)) return this.#release()
      this.#wasRead = mayBeNeeded
      this.#releaseWhenUnused()
    })
  }

  #release(): void {
    if (this.#siblings.get(this.#key) === this) this.#siblings.delete(this.#key)
    this.#timer.cancel()
    this.#failure.forget()
    this.#stopHolding?.()
    this.#stopHolding = undefined
    if (this.#mounted.size === 0) this.#isAnswered = false
  }
}
