import { range } from '../../support/browser-lab/index.js'

const GROUPS = 400
const GROUP_SIZE = 10
const membersOf = group => range(GROUP_SIZE, i => `${group}:${i}`)

export const KEYS = range(GROUPS, membersOf).flat()
export const ACCOUNTS = range(4, i => `account ${i}`)

export function seededRandom(seed) {
  let state = seed % 2_147_483_646 || 1
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647
}

/** Returns a function that makes the next operation, with the `writes` that the ledger should expect of it. */
export function workload(random) {
  let lastId = 0
  const below = limit => Math.floor(random() * limit)
  // Low groups are hot, so that contexts collide on them.
  const anyGroup = () => Math.floor(random() ** 2 * GROUPS)
  const anyKey = () => `${anyGroup()}:${below(GROUP_SIZE)}`
  const anyEntry = () => {
    const key = anyKey()
    const group = parseInt(key)
    const pinned = group % 40 === 1
    const length = !pinned && random() < 0.002 ? 80_000 : 50 + below(1500)
    return { key, id: ++lastId, length, options: { tags: [`group ${group}`], pinned } }
  }
  const deleting = (method, argument, keys) => ({
    kind: 'remove',
    method,
    argument,
    writes: keys.map(key => ({ key })),
  })
  const deletingGroup = (method, name) => {
    const group = anyGroup()
    return deleting(method, name(group), membersOf(group))
  }
  const mix = [
    [380, () => ({ kind: 'get', keys: [anyKey()] })],
    [40, () => ({ kind: 'getMany', keys: range(5, anyKey) })],
    [320, () => ({ kind: 'set', writes: [anyEntry()] })],
    [40, () => ({ kind: 'setMany', writes: range(4, anyEntry) })],
    [
      120,
      (entry = anyEntry()) => ({ kind: 'load', keys: [entry.key], writes: [{ ...entry, loaded: true }] }),
    ],
    [70, (key = anyKey()) => deleting('delete', key, [key])],
    [4, () => deletingGroup('deleteByTag', group => `group ${group}`)],
    [4, () => deletingGroup('deleteByPrefix', group => `${group}:`)],
    [12, () => ({ kind: 'increment' })],
    [10, (from = below(4)) => ({ kind: 'transfer', from: ACCOUNTS[from], to: ACCOUNTS[(from + 1) % 4] })],
  ].flatMap(([weight, make]) => Array(weight).fill(make))
  return () => ({ keys: [], writes: [], ...mix[below(mix.length)]() })
}

/** Runs inside a context. The calls overlap, and are made in order over several tasks. */
export async function perform(operations) {
  const loaded = []
  const valueOf = ({ key, id, length }) => ({ key, id, length, text: `${id}`.padEnd(length, key) })
  const idOf = (value, key) =>
    !value || value.text === valueOf({ ...value, key }).text ? value?.id : 'garbled'
  const stored = async writing => {
    if (!(await writing)) throw new Error('A write was not stored')
  }
  const kinds = {
    get: async ({ keys: [key] }) => [idOf(await cache.get(key), key)],
    getMany: async ({ keys }) => (await cache.getMany(keys)).map((value, i) => idOf(value, keys[i])),
    set: ({ writes: [entry] }) => stored(cache.set(entry.key, valueOf(entry), entry.options)),
    setMany: ({ writes }) =>
      stored(cache.setMany(writes.map(entry => [entry.key, valueOf(entry), entry.options]))),
    remove: ({ method, argument }) => cache[method](argument),
    async load({ writes: [entry] }) {
      let committed
      const options = { ...entry.options, waitUntil: work => (committed = work) }
      const value = await cache.load(entry.key, () => (loaded.push(entry.id), valueOf(entry)), options)
      await committed
      return [idOf(value, entry.key)]
    },
    increment: () => cache.update('counter', count => count + 1),
    transfer: ({ from, to }) =>
      cache.transaction(async tx => {
        tx.set(from, (await tx.get(from)) - 1, { pinned: true })
        tx.set(to, (await tx.get(to)) + 1, { pinned: true })
      }),
  }

  await cache.sync()
  const calls = []
  for (const operation of operations) {
    calls.push(kinds[operation.kind](operation))
    if (calls.length % 10 === 0) await new Promise(resolve => setTimeout(resolve))
  }
  const results = await Promise.all(calls)
  const heard = events.splice(0)
  return {
    results,
    loaded,
    disk: cache.stats().disk,
    evicted: heard.filter(({ reason }) => reason === 'evict').map(({ key }) => key),
    faults: heard.filter(({ type, state }) => type === 'error' || state === 'memory'),
  }
}
