import { CacheError } from '../../errors.js'
import { soon } from '../../util/async.js'
import { Emitter } from '../../util/emitter.js'
import type { Key } from '../../util/key.js'
import { isWide } from '../../util/scope.js'
import type { CacheEvents } from '../types/events.js'
import type { Change } from './change.js'

type Name = keyof CacheEvents
type Listener<N extends Name> = (event: CacheEvents[N]) => unknown

/** The app's listeners. They run once the present step is over, so they find the cache consistent and may call it. */
export class Events {
  readonly #emitter = new Emitter<CacheEvents>(
    ['set', 'remove', 'expire', 'invalidate', 'reset', 'load', 'status', 'error'],
    (cause, name) => this.listenerFailed(cause, name),
  )

  on<N extends Name>(name: N, listener: Listener<N>): () => void {
    return this.#emitter.on(name, listener)
  }

  off<N extends Name>(name: N, listener: Listener<N>): boolean {
    return this.#emitter.off(name, listener)
  }

  emit<N extends Name>(name: N, event: CacheEvents[N]): void {
    // The first status may be set before the app has had the chance to listen.
    if (this.#emitter.has(name) || name === 'status') soon(() => this.#emitter.emit(name, event))
  }

  listenerFailed(cause: unknown, name: string): void {
    const error = new CacheError('listener', `A ${name} listener threw`, { cause })
    if (name !== 'error' && this.#emitter.has('error')) this.emit('error', error)
    else console.error(error)
  }

  /** Emits the events that a change stands for. `keysUnder` gives the keys that are known to have some tags. */
  report(change: Change, keysUnder: (tags: readonly string[]) => Key[]): void {
    const emitter = this.#emitter
    if (change.type === 'stored' && emitter.has('set')) {
      for (const { key, mtime } of change.entries) this.emit('set', { key, mtime, source: change.source })
    } else if (change.type === 'removed' && emitter.has('remove')) {
      for (const key of change.keys)
        this.emit('remove', { key, reason: change.reason, source: change.source })
    } else if (change.type === 'expired' && emitter.has('expire')) {
      for (const key of change.keys) this.emit('expire', { key, source: change.source })
    } else if (change.type === 'reset') {
      this.emit('reset', { source: change.source })
    } else if (change.type === 'invalidation' && emitter.has('invalidate')) {
      const { action, scope, origin } = change
      const { keys = [], tags = [], prefixes = [], all = false } = scope
      if (action === 'replace' || (keys.length === 0 && !isWide(scope))) return
      const source = origin === 'remote' ? origin : 'local'
      // A listener cannot tell which keys have a tag.
      const reached = [...new Set([...keys, ...keysUnder(tags)])]
      this.emit('invalidate', {
        action,
        keys: reached,
        tags: [...tags],
        prefixes: [...prefixes],
        all,
        source,
      })
    }
  }
}
