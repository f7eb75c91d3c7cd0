import { check } from '../../util/check.js'
import type { EvictionPolicy } from './eviction-policy.js'

/** Any key, as `choose` picks it from a dense array. */
export function random<K>(
  choose = (count: number): number => Math.floor(Math.random() * count),
): EvictionPolicy<K> {
  const keys: K[] = []
  const indexes = new Map<K, number>()
  const place = (key: K, index: number) => {
    keys[index] = key
    indexes.set(key, index)
  }

  return {
    add: key => place(key, keys.length),
    remove(key) {
      place(keys.at(-1)!, indexes.get(key)!)
      keys.pop()
      indexes.delete(key)
    },
    *victims() {
      // A key that was offered moves behind those still to choose from.
      for (let count = keys.length; count > 0; count--) {
        const index = choose(count)
        check(
          Number.isInteger(index) && index >= 0 && index < count,
          'choose()',
          index,
          `an integer from 0 to ${count - 1}`,
        )
        const key = keys[index]
        place(keys[count - 1], index)
        place(key, count - 1)
        yield key
      }
    },
  }
}
