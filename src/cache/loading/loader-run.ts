import { NO_TAGS } from '../../disk/model.js'
import { CacheLoadError } from '../../errors.js'
import { after, noop } from '../../util/async.js'
import { show } from '../../util/check.js'
import type { History } from '../changes/history.js'
import { checkArgument } from '../options/rules.js'
import type { Parts } from '../parts.js'
import type { LoadContext } from '../types/loader.js'
import { copy } from '../values/copy.js'
import { toInfo } from '../values/freshness.js'
import { valueOf, type Item } from '../values/item.js'
import type { Found } from '../view/view.js'
import type { Request } from './request.js'

/** What a loader returned, and what it said of how to store that. */
export interface Loaded {
  value: unknown
  tags: readonly string[]
  ttl?: number
  isToBeStored: boolean
}

export interface LoaderRun {
  request: Request
  history: History
  /** The entry that is being replaced, and the copy of its value that the loader may edit. */
  stale: (Found & { item: Item; lent: unknown }) | undefined
  signal: AbortSignal
  /** Rejects when `signal` aborts. */
  aborted: Promise<never>
  /** Aborts `signal`. */
  abort: (reason: unknown) => void
  /** Called as soon as the loader has failed, ahead of any listener. */
  onFailure: () => void
}

/** Calls the app's loader once, under its deadline, and counts and reports the run. */
export async function runLoader(
  { settings, counters, events }: Pick<Parts, 'settings' | 'counters' | 'events'>,
  { request, history, stale, signal, aborted, abort, onFailure }: LoaderRun,
): Promise<Loaded> {
  const { key } = history
  const { loader, options, batch } = request
  const { hardTimeout = Infinity } = options
  // A caller who is given the stale value meanwhile may transfer it.
  const unchanged = stale?.item.transferables ? copy(stale.item.value) : stale?.item
  let tags = options.tags
  let ttl: number | undefined
  let isToBeStored = true
  const context: LoadContext<unknown> = {
    signal,
    stale: stale && { ...toInfo(stale.item, stale.tier, true), value: stale.lent },
    setTtl(given) {
      checkArgument('ttl', given)
      ttl = given
    },
    setTags(given) {
      checkArgument('tags', given)
      tags = [...given]
      history.addTags(tags)
    },
    skipStore() {
      isToBeStored = false
    },
    notModified() {
      if (!stale) throw new TypeError('notModified() needs a stale entry')
      tags ??= stale.item.tags
      return valueOf(settings, unchanged!)
    },
  }
  const call = async (): Promise<unknown> => {
    try {
      return await loader(key, context)
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : show(cause)
      throw new CacheLoadError('load-failed', `Loading ${show(key)} failed: ${reason}`, { key, cause })
    }
  }

  let isOver = false
  let cancelDeadline = noop
  const startDeadline = (): void => {
    if (isOver) return
    cancelDeadline = after(hardTimeout, () =>
      abort(new CacheLoadError('load-timeout', `Loading ${show(key)} took over ${hardTimeout} ms`, { key })),
    )
  }
  if (batch) void batch.sent().then(startDeadline)
  else startDeadline()

  const startedAt = settings.now()
  let error: CacheLoadError | undefined
  counters.count('loads')
  try {
    const value = await Promise.race([aborted, call()])
    return { value, tags: tags ?? NO_TAGS, ttl, isToBeStored }
  } catch (failure) {
    onFailure()
    if (failure instanceof CacheLoadError) {
      error = failure
      counters.count('loadErrors')
    }
    throw failure
  } finally {
    isOver = true
    cancelDeadline()
    if (error || !signal.aborted) {
      events.emit('load', { key, duration: settings.now() - startedAt, tags: [...(tags ?? [])], error })
    }
  }
}
