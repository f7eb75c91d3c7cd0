import { defer, soon, type Deferred } from '../../util/async.js'
import { check } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import type { BatchLoader, LoadContext, Loader } from '../types/loader.js'
import type { Gathering } from './request.js'

type Waiting = Map<Key, { context: LoadContext<unknown>; value: Deferred<unknown> }>

/** Makes one loader call of several ordinary loads. It gathers until every key has reached its loader, or will not soon. */
export class Batch {
  readonly #keys: readonly Key[]
  readonly #loader: BatchLoader<unknown>
  readonly #undecided: Set<Key>
  readonly #gathered: Waiting = new Map()
  #sent = defer()
  #isDue = false

  constructor(keys: readonly Key[], loader: BatchLoader<unknown>) {
    this.#keys = keys
    this.#loader = loader
    this.#undecided = new Set(keys)
  }

  /** The loader for each key's own load. */
  readonly gather: Loader<unknown> = (key, context) => {
    const value = defer<unknown>()
    this.#gathered.set(key, { context, value })
    this.#decided(key)
    return value.promise
  }

  gatheringOf(key: Key): Gathering {
    return { goOnWithout: () => this.#decided(key), sent: () => this.#sent.promise }
  }

  #decided(key: Key): void {
    this.#undecided.delete(key)
    if (this.#undecided.size > 0 || this.#gathered.size === 0 || this.#isDue) return
    this.#isDue = true
    soon(() => this.#send())
  }

  #send(): void {
    const inOrder = this.#keys.filter(key => this.#gathered.has(key))
    const waiting: Waiting = new Map(inOrder.map(key => [key, this.#gathered.get(key)!]))
    this.#isDue = false
    this.#gathered.clear()
    this.#sent.resolve()
    this.#sent = defer()
    void callLoader(this.#loader, waiting)
  }
}

/** A signal that aborts once all of these have. */
function whenAllAbort(signals: AbortSignal[]): AbortSignal {
  const controller = new AbortController()
  let wanted = signals.length
  for (const signal of signals) {
    const onAbort = (): void => {
      wanted--
      if (wanted === 0) controller.abort(signal.reason)
    }
    if (signal.aborted) onAbort()
    else signal.addEventListener('abort', onAbort)
  }
  return controller.signal
}

async function callLoader(loader: BatchLoader<unknown>, waiting: Waiting): Promise<void> {
  const keys = [...waiting.keys()]
  const contexts = new Map([...waiting].map(([key, { context }]) => [key, context]))
  const signal = whenAllAbort([...contexts.values()].map(context => context.signal))
  try {
    signal.throwIfAborted()
    const result = await loader([...keys], { signal, contexts })
    const isAligned = Array.isArray(result) && result.length === keys.length
    check(
      isAligned || result instanceof Map,
      "The loader's result",
      result,
      `a Map or an array of ${keys.length}`,
    )
    keys.forEach((key, i) => {
      waiting.get(key)!.value.resolve(isAligned ? result[i] : (result as Map<Key, unknown>).get(key))
    })
  } catch (error) {
    for (const { value } of waiting.values()) value.reject(error)
  }
}
