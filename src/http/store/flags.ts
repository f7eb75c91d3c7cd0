import { defer } from '../../util/async.js'
import { isPrerendering } from '../../util/prerendering.js'

/** WebKit refuses lock names of over 1,024 characters, so a name should be a digest or an id. */
type Name = string

/**
 * Tells the other requests and contexts of a cache that something is going on. A flag is a shared Web Lock, so it
 * falls if its context dies. Where there are no Web Locks, only this context sees it.
 */
export class Flags {
  readonly #prefix: string
  readonly #own = new Set<{ name: Name }>()

  /** `namespace` tells this cache's flags from another's. */
  constructor(namespace: string) {
    this.#prefix = `tabcache-flag:${namespace}:`
  }

  /** Resolves, once every context can see the flag, to a function that lowers it. */
  async raise(name: Name): Promise<() => Promise<void>> {
    const flag = { name }
    this.#own.add(flag)
    const granted = defer()
    const lowered = defer()
    const hold = async () =>
      webLocks().request(this.#prefix + name, { mode: 'shared' }, () => {
        granted.resolve()
        return lowered.promise
      })
    const released = hold().catch(() => granted.resolve())
    await granted.promise
    return () => {
      this.#own.delete(flag)
      lowered.resolve()
      return released
    }
  }

  async raised(): Promise<Set<Name>> {
    const query = async () => (await webLocks().query()).held
    const locks = (await query().catch(() => undefined)) ?? []
    const shared = locks.flatMap(({ name }) =>
      name?.startsWith(this.#prefix) ? name.slice(this.#prefix.length) : [],
    )
    return new Set([...shared, ...Array.from(this.#own, flag => flag.name)])
  }
}

/** Throws where there are none to use. A prerendered page's calls would not be answered until it is shown. */
function webLocks(): LockManager {
  if (isPrerendering()) throw new Error('Web Locks are held back')
  return navigator.locks
}
