// The simulation is worth only what it can catch. Each case breaks one mechanism from outside: in the browser
// under the package, or in the methods over it. They rest on the API and the storage format, not on the source.
import { afterEach, beforeAll, expect, test, vi } from 'vitest'
import { withCaches, withCreate } from './mutate.js'
import { simulate } from './schedule.js'
import { bundle } from './world/bundle.js'
import { Channel } from './world/channels.js'
import { IDBObjectStore } from './world/idb-types.js'
import { Locks } from './world/locks.js'
import { IDBDatabase } from './world/storage.js'

const MOST_SCHEDULES = 1000

let sound
beforeAll(async () => {
  sound = await bundle()
}, 60_000)
afterEach(() => vi.restoreAllMocks())

/** Has a method of the simulated browser go through `replacement(self, args, original)`. */
function inBrowser(Class, method, replacement) {
  const original = Class.prototype[method]
  vi.spyOn(Class.prototype, method).mockImplementation(function (...args) {
    return replacement(this, args, (...given) => original.apply(this, given))
  })
  return sound
}

/** Edits the journal rows that a tab reads. */
const inJournal = edit =>
  inBrowser(IDBObjectStore, 'request', (store, [kind, query, run], request) =>
    request(kind, query, rows => {
      const result = run(rows)
      return store.name === 'journal' && Array.isArray(result) ? edit(result, store.transaction) : result
    }),
  )
const isCommit = row => row.position !== undefined

const MUTATIONS = {
  "a tab misses others' changes by tag and prefix": {
    mutate: () =>
      inJournal(rows => rows.map(row => (isCommit(row) ? { ...row, tags: [], prefixes: [] } : row))),
    breaks: ['No resurrection', 'Isolation', 'One order'],
  },
  'a load stores its result whatever has changed': {
    mutate: () =>
      withCaches(sound, cache => ({
        load(key, loader, options) {
          const storing = async (key, context) => {
            const value = await loader(key, context)
            await cache.set(key, value, options)
            return value
          }
          return cache.load(key, storing, options)
        },
      })),
    breaks: ['No resurrection'],
  },
  'a transaction does not check what it read': {
    mutate: () =>
      withCaches(sound, cache => ({
        transaction: run => cache.transaction(tx => run({ ...tx, get: key => cache.get(key) })),
      })),
    breaks: ['Isolation'],
  },
  'reads do not catch up': {
    mutate: () =>
      inJournal((rows, { mode, tab }) =>
        mode === 'readonly' && tab.connected && !rows.at(-1)?.checkpoint
          ? rows.filter(row => !isCommit(row))
          : rows,
      ),
    breaks: ['One order', 'Acknowledged means committed'],
  },
  'the budget allows one entry too many': {
    mutate: () =>
      withCreate(sound, ({ disk, ...options }, createCache) =>
        createCache({ ...options, disk: { ...disk, maxEntries: disk.maxEntries + 1 } }),
      ),
    breaks: ['One budget'],
  },
  'a deleted value stays in its page': {
    mutate: () =>
      inBrowser(IDBObjectStore, 'delete', (store, [query], remove) =>
        remove(store.name === 'pages' ? -1 : query),
      ),
    breaks: ['Deleted is gone'],
  },
  'tabs do not share their Web Locks': {
    mutate: () =>
      inBrowser(Locks, 'request', (_, [tab, name, ...rest], request) =>
        request(tab, name + tab.name, ...rest),
      ),
    breaks: ['One load'],
  },
  'a watch tells only of the first change': {
    mutate: () =>
      withCaches(sound, cache => ({
        watch(key) {
          const { get, subscribe } = cache.watch(key)
          let calls = 0
          return { get, subscribe: listener => subscribe(value => calls++ < 2 && listener(value)) }
        },
      })),
    breaks: ['Watch'],
  },
  'a set ignores persist: false': {
    mutate: () =>
      withCaches(sound, cache => ({
        set: (key, value, options) => cache.set(key, value, { ...options, persist: true }),
      })),
    breaks: ['Memory only'],
  },
  'a stale window never closes': {
    mutate: () =>
      withCaches(sound, cache => ({
        load: (key, loader, options) =>
          cache.load(key, loader, { ...options, staleWhileRevalidate: Infinity }),
      })),
    breaks: ['One age'],
  },
  'a load ignores staleIfError': {
    mutate: () =>
      withCaches(sound, cache => ({
        load: (key, loader, options) => cache.load(key, loader, { ...options, staleIfError: 0 }),
      })),
    breaks: ['Acknowledged means committed'],
  },
  'loadMany answers in the wrong order': {
    mutate: () =>
      withCaches(sound, cache => ({
        loadMany: async (...args) => (await cache.loadMany(...args)).reverse(),
      })),
    breaks: ['No wrong value'],
  },
  'an older value is not migrated': {
    mutate: () =>
      withCreate(sound, (options, createCache) =>
        createCache({ ...options, migrate: options.migrate && (value => value) }),
      ),
    breaks: ['No wrong value'],
  },
  'a tab does not hear that its database is being deleted': {
    mutate: () =>
      inBrowser(IDBDatabase, 'fire', (_, args, fire) => args[0] !== 'versionchange' && fire(...args)),
    breaks: ['Nothing left'],
  },
  'close() leaves the channel open': {
    mutate: () => inBrowser(Channel, 'close', () => {}),
    breaks: ['Nothing left'],
  },
}

/** A broken mechanism may trip other rules too, but must be caught under its own. */
test.each(Object.entries(MUTATIONS))('it is caught when %s', async (_name, { mutate, breaks }) => {
  const instantiate = mutate()
  let rule
  for (let seed = 1; seed <= MOST_SCHEDULES && !breaks.includes(rule); seed++) {
    const { error } = await simulate(instantiate, seed)
    rule = error?.rule
    // The same seed must not fail so without the mutation.
    if (!breaks.includes(rule)) continue
    vi.restoreAllMocks()
    expect((await simulate(sound, seed)).error).toBeUndefined()
  }
  expect(breaks).toContain(rule)
})

test('a function that the source no longer has cannot be replaced', async () => {
  await expect(bundle({ notInTheSource: '' })).rejects.toThrow(
    'notInTheSource, which the source defines 0 times',
  )
})
