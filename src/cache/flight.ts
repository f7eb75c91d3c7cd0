import { EXPIRED } from '../disk/model.js'
import { CacheLoadError, type CacheError } from '../errors.js'
import { after, defer, noop } from '../util/async.js'
import { show } from '../util/check.js'
import { recode } from './codec.js'
import type { Core } from './core.js'
import type { Fence, Left } from './fences.js'
import { isFresh, suits, toInfo } from './freshness.js'
import { createItem, inherited, valueOf, type Item } from './item.js'
import { Loans } from './loans.js'
import { lookup, type Found } from './lookup.js'
import { checkArgument } from './options/rules.js'
import { withDefaults } from './settings.js'
import { submit } from './submit.js'
import type { LoadContext, Loader, LoadOptions } from './types/loader.js'
import { copy } from './values/copy.js'

/** A call's options, laid over the cache's. */
export type Options = LoadOptions<unknown>
export type Result = Pick<Item, 'value'> & { tags?: readonly string[] }
/** A loader that stands in for another, which is called later: when `sent()` resolves. */
export type Gatherer = Loader<unknown> & { sent?: () => Promise<void> }

/** One attempt to load a key, shared by this context's callers: lock, look again, run the loader, store. */
export class Flight {
  readonly fence: Fence
  readonly result: Promise<Result>
  /** Resolves once the loader has run for `lockTimeout`, and those who joined need wait no longer. */
  readonly overdue = defer()
  joinable = true
  failed = false
  /** When the loader was called. */
  startedAt = Infinity
  /** Whether its failure has been given to the `error` event. */
  reported = false
  readonly #core: Core
  readonly #options: Options
  readonly #controller = new AbortController()
  readonly #aborted = defer<never>()
  #callers = 0
  #answered = false
  /** The call's tags, until the loader gives its own. */
  #tags?: readonly string[]

  /** Without `onWait` it takes no lock. */
  constructor(core: Core, fence: Fence, loader: Loader<unknown>, options: Options, onWait?: () => void) {
    this.#core = core
    this.#options = options
    this.fence = fence
    fence.users++
    this.#aborted.promise.catch(noop)
    this.result = this.#run(loader, onWait)
    this.result.catch(noop)
  }

  enter(): void {
    this.#callers++
    this.fence.users++
  }

  /** The loader is aborted when the last caller leaves. */
  leave(reason?: unknown): void {
    this.#core.fences.close(this.fence)
    if (!--this.#callers) this.#abort(reason)
  }

  #abort(reason: unknown): void {
    if (this.#answered) return
    this.joinable = false
    this.#aborted.reject(reason)
    this.#controller.abort(reason)
  }

  async #run(loader: Loader<unknown>, onWait?: () => void): Promise<Result> {
    const core = this.#core
    const { fence } = this
    const loans = new Loans(core.settings, item => recode(core, item))
    // A broken fence means that nothing will be stored, so there is nothing for others to wait for.
    const lock =
      onWait && !fence.broken && !core.disk.outage && core.locks.request('load', fence.key, true, onWait)
    try {
      if (lock) {
        fence.onBreak = lock.release
        await Promise.race([lock.ready, this.#aborted.promise])
      }
      const found = await lookup(core, fence.key, 'use', fence)
      this.#controller.signal.throwIfAborted()
      if (fence.left === 'missing') return { value: undefined }
      return found.item && this.#accepts(found.item, found.left)
        ? found.item
        : await this.#load(loader, found, loans)
    } catch (error) {
      loans.undo()
      throw error
    } finally {
      this.#answered = true
      if (lock) lock.release()
      core.fences.close(fence)
    }
  }

  /** What was written while this flight waited is as new as its own result would be, whatever its lifetime. */
  #accepts(item: Item, left?: Left): boolean {
    const { settings } = this.#core
    const options = this.#options
    if (left === 'entry' && !(item.flags & EXPIRED)) return suits(settings, item, options)
    return !options.forceRefresh && isFresh(settings, item, options)
  }

  async #load(loader: Loader<unknown>, found: Found, loans: Loans): Promise<Result> {
    const core = this.#core
    const { settings } = core
    const { fence } = this
    const options = this.#options
    const stale = found.item?.value === undefined ? undefined : found.item
    // A caller who is given the stale value meanwhile may transfer it.
    const unchanged = stale?.transferables ? copy(stale.value) : stale
    this.#tags = options.tags
    let ttl: number | undefined
    let store = true
    const value = await this.#call(loader, {
      signal: this.#controller.signal,
      stale: stale && { ...toInfo(stale, found.tier, true), value: await loans.lend(stale) },
      setTtl(given) {
        checkArgument('ttl', given)
        ttl = given
      },
      setTags: given => {
        checkArgument('tags', given)
        fence.addTags((this.#tags = [...given]))
      },
      skipStore() {
        store = false
      },
      notModified: () => {
        if (!stale) throw new TypeError('notModified() needs a stale entry')
        this.#tags ??= stale.tags
        return valueOf(settings, unchanged!)
      },
    })
    const tags = this.#tags
    if (!store || fence.broken) return { value, tags }

    ttl ??= value === undefined ? (options.missingTtl ?? 0) : options.ttl
    const item = createItem(settings, fence.key, value, {
      ...withDefaults(inherited(stale), options),
      ttl,
      tags,
    })
    loans.markEdited(item)
    const { applied, error } = await submit(
      core,
      { items: [item], invalidations: [] },
      { fences: [fence], since: this.startedAt },
    )
    if (!applied && error!.code !== 'conflict') throw error!
    return item
  }

  async #call(loader: Gatherer, context: LoadContext<unknown>): Promise<unknown> {
    const { settings, counts } = this.#core
    const { key } = this.fence
    const { hardTimeout = Infinity } = this.#options
    const started = (this.startedAt = settings.now())
    const timers = [
      after(settings.lockTimeout, () => {
        this.joinable = false
        this.overdue.resolve()
      }),
    ]
    const timeOut = (): void =>
      this.#abort(
        new CacheLoadError('load-timeout', `Loading ${show(key)} took over ${hardTimeout} ms`, { key }),
      )
    const startDeadline = (): unknown => this.#answered || timers.push(after(hardTimeout, timeOut))
    if (loader.sent) void loader.sent().then(startDeadline)
    else startDeadline()
    const run = async (): Promise<unknown> => {
      try {
        return await loader(key, context)
      } catch (cause) {
        const reason = cause instanceof Error ? cause.message : show(cause)
        throw new CacheLoadError('load-failed', `Loading ${show(key)} failed: ${reason}`, { key, cause })
      }
    }
    let error: CacheError | undefined
    counts.loads++
    try {
      return await Promise.race([this.#aborted.promise, run()])
    } catch (failure) {
      if (failure instanceof CacheLoadError) {
        error = failure
        this.failed = true
        counts.loadErrors++
      }
      throw failure
    } finally {
      this.#answered = true
      for (const cancel of timers) cancel()
      if (error || !context.signal.aborted)
        this.#core.emit('load', {
          key,
          duration: settings.now() - started,
          tags: [...(this.#tags ?? [])],
          error,
        })
    }
  }
}
