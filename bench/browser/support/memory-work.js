// Runs in one worker for each contender, so that the compiler sees only that contender in these loops.
import { MemoryCache as BaselineCache } from 'baseline/memory/index.ts'
import { LRUCache } from 'lru-cache'
import { LRUMap } from 'mnemonist'
import { MemoryCache } from 'tabcache/memory'
import { pick, range, seeded, skewed } from '../../random.js'
import { ensure, keyOf } from './data.js'

const OPERATIONS = 2 ** 19

/** A `Map` with the least that keeps it bounded: a ring of its keys. It does not track use. */
class RingMap {
  map = new Map()
  ring = []
  next = 0

  constructor(size) {
    this.limit = size
  }

  get size() {
    return this.map.size
  }

  get(key) {
    return this.map.get(key)
  }

  set(key, value) {
    this.map.delete(this.ring[this.next])
    this.ring[this.next] = key
    if (++this.next === this.limit) this.next = 0
    this.map.set(key, value)
  }
}

export const MAKERS = {
  tabcache: size => new MemoryCache({ maxEntries: size }),
  baseline: size => new BaselineCache({ maxEntries: size }),
  'lru-cache': size => new LRUCache({ max: size }),
  mnemonist: size => new LRUMap(size),
  Map: size => new RingMap(size),
}

/** Each gives the ids that it asks for, and a loop that returns its count of right values found. */
const WORKLOADS = {
  hits: {
    ids(size) {
      const random = seeded(1)
      return range(OPERATIONS).map(() => Math.floor(random() * size))
    },
    loop(cache, keys, values) {
      let found = 0
      for (let index = 0; index < keys.length; index++) if (cache.get(keys[index]) === values[index]) found++
      return found
    },
  },
  mixed: {
    ids(size) {
      const shuffled = pick(4 * size, 4 * size, 2)
      const draw = skewed(4 * size, 3)
      return range(OPERATIONS).map(() => shuffled[draw()])
    },
    loop(cache, keys, values) {
      let found = 0
      for (let index = 0; index < keys.length; index++) {
        if (cache.get(keys[index]) === values[index]) found++
        else cache.set(keys[index], values[index])
      }
      return found
    },
  },
  inserts: {
    ids: size => range(OPERATIONS).map(index => (size + index) % (4 * size)),
    loop(cache, keys, values) {
      for (let index = 0; index < keys.length; index++) cache.set(keys[index], values[index])
      return +(cache.get(keys.at(-1)) === values.at(-1))
    },
  },
}

/** Where it can be asked for, so that one contender's garbage is not collected in another's time. */
const collect = () => globalThis.gc?.()

const prepared = new Map()

function prepare(name, workload, size) {
  const keys = range(4 * size).map(keyOf)
  const values = keys.map((_, id) => ({ id }))
  const cache = MAKERS[name](size)
  for (let id = 0; id < size; id++) cache.set(keys[id], values[id])
  const ids = WORKLOADS[workload].ids(size)
  return [cache, ids.map(id => keys[id]), ids.map(id => values[id])]
}

/** The ns that an operation takes on a full cache, and the loop's count. */
export function timeMemory(name, workload, size) {
  const id = `${workload} ${size}`
  if (!prepared.has(id)) {
    prepared.set(id, prepare(name, workload, size))
    collect()
  }
  const [cache, keys, values] = prepared.get(id)
  const start = performance.now()
  const found = WORKLOADS[workload].loop(cache, keys, values)
  const ns = (1e6 * (performance.now() - start)) / OPERATIONS
  ensure(cache.size === size, `${name} holds ${cache.size} entries in place of ${size}`)
  ensure(workload === 'hits' ? found === OPERATIONS : found > 0, `${name} lost values`)
  return { ns, found }
}

/** The ns that making an empty cache takes. */
export function timeConstruction(name, size) {
  // Holding on to them keeps the compiler from leaving the work out.
  const made = []
  let count = 0
  const start = performance.now()
  do for (let index = 0; index < 32; index++, count++) made[index] = MAKERS[name](size)
  while (performance.now() - start < 20)
  const ns = (1e6 * (performance.now() - start)) / count
  ensure(made.splice(0)[0].size === 0, `a new ${name} is not empty`)
  collect()
  return ns
}
