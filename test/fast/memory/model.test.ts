import fc from 'fast-check'
import { MemoryCache } from 'tabcache/memory'
import { describe, expect, test } from 'vitest'
import { BoundedMap } from '../../../src/memory/bounded-map.js'
import { Model } from './model.js'

const seed = Number(process.env.SEED ?? 20261220)
const MAX_SIZE = 5

function largestKey() {
  const keys = new Set()
  return {
    add: key => keys.add(key),
    remove: key => keys.delete(key),
    victims: () => [...keys].sort((a, b) => b - a),
  }
}

const step = (weight, ...kinds) => ({ weight, arbitrary: fc.constantFrom(...kinds) })
const steps = fc.array(
  fc.record({
    kind: fc.oneof(
      step(60, 'set'),
      step(40, 'get'),
      step(15, 'peek', 'has', 'touch', 'take', 'delete', 'advance'),
      step(8, 'popEldest', 'popNewest', 'rotate', 'reverse', 'maxEntries', 'maxSize', 'trim'),
      step(1, 'clear'),
    ),
    key: fc.nat(24),
    n: fc.nat(MAX_SIZE),
  }),
  { minLength: 20, maxLength: 250, size: 'max' },
)

const features = fc.record({
  maxEntries: fc.integer({ min: 1, max: 16 }),
  sized: fc.boolean(),
  expiring: fc.boolean(),
  listening: fc.boolean(),
  touchOnHas: fc.boolean(),
  onVeto: fc.constantFrom(undefined, undefined, 'skip', 'overflow'),
  trimFactor: fc.constantFrom(undefined, undefined, 0.01, 0.5, 1),
})
const noFeatures = fc.record({ maxEntries: fc.integer({ min: 1, max: 16 }) })

function run(policy, { sized, expiring, listening, ...shared }, script) {
  const picks = []
  const mayGo = value => !shared.onVeto || value % 4 > 0
  Object.assign(shared, { maxSize: sized ? 20 : Infinity, canEvict: shared.onVeto && mayGo })
  const model = new Model({ ...shared, policy, picks })
  let draws = 0
  const cache = new MemoryCache({
    ...shared,
    policy: policy === 'largest-key' ? largestKey : policy,
    now: expiring ? () => model.time : undefined,
    choose: count => (++draws * 7) % count,
    ...(policy === 'random' && { canEvict: (value, key) => picks.push(key) && mayGo(value) }),
  })
  const events = []
  if (listening) {
    cache.on('set', ({ kind, key, value, oldValue }) => events.push(['set', kind, key, value, oldValue]))
    cache.on('remove', ({ reason, key, value }) => events.push(['remove', reason, key, value]))
  }

  for (const [value, { kind, key, n }] of script.entries()) {
    const entry = model.find(key)
    const same = (real, expected) => expect(real, `${kind} at step ${value}`).toEqual(expected)
    if (kind === 'set') {
      const size = sized ? n : undefined
      // No two entries expire at the same moment, so their order is defined.
      const ttl = expiring && n ? n + (value + 1) / 1024 : undefined
      cache.set(key, value, sized || ttl ? { size, ttl } : undefined)
      model.set(key, value, size, ttl)
    } else if (kind === 'get') same(cache.get(key), model.get(key))
    else if (kind === 'peek') same(cache.peek(key), entry?.value)
    else if (kind === 'has' || kind === 'touch') {
      same(cache[kind](key), !!entry)
      if (kind === 'touch' || shared.touchOnHas) model.get(key)
    } else if (kind === 'take') same(cache.take(key), model.remove(entry, 'delete')?.[1])
    else if (kind === 'delete') same(cache.delete(key), !!model.remove(entry, 'delete'))
    else if (kind === 'popEldest') same(cache.popEldest(), model.remove(model.entries[0], 'delete'))
    else if (kind === 'popNewest') same(cache.popNewest(), model.remove(model.entries.at(-1), 'delete'))
    else if (kind === 'advance') model.advance(n % 3)
    else if (kind === 'trim') same(cache.trim(n / 10), model.evict(model.share(n / 10)))
    else if (kind === 'reverse') {
      cache.reverse()
      model.entries.reverse()
    } else if (kind === 'rotate') {
      cache.rotate(key - 12)
      for (let i = 0; i < Math.abs(key - 12) && model.entries.length; i++) {
        if (key > 12) model.entries.unshift(model.entries.pop())
        else model.entries.push(model.entries.shift())
      }
    } else if (kind === 'clear') {
      cache.clear()
      for (const each of model.entries) model.remove(each, 'clear')
    } else {
      cache[kind] = model.options[kind] = key + (kind === 'maxSize' ? MAX_SIZE : 1)
      model.evict(0)
    }

    const pairs = model.entries.map(({ key, value }) => [key, value])
    const real = [[...cache], [...cache.entries({ reverse: true })].reverse(), cache.size, cache.totalSize]
    const expected = [pairs, pairs, pairs.length, model.totalSize]
    if (String(real) !== String(expected)) same(real, expected)
  }
  expect(picks).toEqual([])
  if (listening) expect(events).toEqual(model.events)
}

describe.each(['lru', 'fifo', 'lfu', 'mru', 'random', 's3-fifo', 'largest-key'])('policy %s', policy => {
  test.each([
    ['alone', noFeatures],
    ['with sizes, expiry, vetoes, trimming and events', features],
  ])('matches the model %s', (_, options) => {
    fc.assert(
      fc.property(options, steps, (chosen, script) => run(policy, chosen, script)),
      { seed, numRuns: 120 },
    )
  })
})

test.each(['lru', 'fifo', 'lfu', 'mru', 's3-fifo'])(
  "the tiered cache's BoundedMap matches the model under %s",
  policy => {
    const property = fc.property(fc.boolean(), steps, (sized, script) => {
      const limits = { maxEntries: 8, maxSize: 20, policy }
      const model = new Model(limits)
      const evicted = []
      const sizeOf = sized ? value => value.size : undefined
      const map = new BoundedMap({ ...limits, sizeOf }, (key, value) =>
        evicted.push(['remove', 'evict', key, value]),
      )
      for (const { kind, key, n } of script) {
        if (kind === 'set') {
          const value = { key, size: sized ? n : 1 }
          map.set(key, value)
          model.set(key, value, value.size)
        } else if (kind === 'delete') {
          expect(map.has(key)).toBe(!!model.remove(model.find(key), 'delete'))
          map.delete(key)
        } else if (kind === 'maxEntries') {
          map.maxEntries = model.options.maxEntries = key + 1
          model.evict(0)
        } else if (kind === 'clear') {
          for (const each of [...map.keys()]) map.delete(each)
          for (const each of model.entries) model.remove(each, 'clear')
        } else expect(map.get(key)).toBe(model.get(key))
      }
      expect([...map.keys()].map(key => map.peek(key))).toEqual(model.entries.map(entry => entry.value))
      expect(map.totalSize).toBe(model.totalSize)
      expect(evicted).toEqual(model.events.filter(event => event[1] === 'evict'))
      for (const key of [...map.keys()]) map.delete(key)
      expect(map.size).toBe(0)
    })
    fc.assert(property, { seed, numRuns: 60 })
  },
)
