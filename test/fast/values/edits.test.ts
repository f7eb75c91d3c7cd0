// Callbacks that edit the value they are given.
import { describe, expect, test, vi } from 'vitest'
import { gate, range, scene, tab, until } from '../../support/tabs.js'

const inCents = item => Object.assign(item, { price: item.price * 100 })
const same = value => value

test.each([
  ['migrate', { version: 1, migrate: inCents }],
  ['deserialize', { serialize: same, deserialize: inCents }],
  ['validate', { validate: inCents }],
])('an edit by %s is made once for each of the reads that share a page', async (_, options) => {
  const item = { price: 5 }
  await tab().setMany(Object.entries({ k: item, twin: item }))
  const cache = tab(options)
  const values = await Promise.all([
    cache.get('k'),
    cache.peek('k'),
    cache.getEntry('k').then(entry => entry.value),
    cache.update('k', same),
    cache.get('twin'),
  ])
  expect(values).toEqual(Array(5).fill({ price: 500 }))
  expect(await tab({ version: options.version }).get('k')).toEqual({ price: 500 })
})

test("an edit by serialize reaches neither memory nor the app's value", async () => {
  const [cache, item] = [tab({ serialize: inCents, deserialize: same }), { price: 5 }]
  await cache.set('k', item)
  expect([item.price, cache.getSync('k').price, (await tab().get('k')).price]).toEqual([5, 5, 500])
})

test("serialize may strip a value's functions, and the app's own value keeps them", async () => {
  const serialize = job => {
    delete job.onDone
    job.item = inCents(job.item)
    return job
  }
  const cache = tab({ serialize, deserialize: same })
  const job = { item: { price: 5 }, onDone: same }
  await cache.set('k', job)
  await cache.transaction(tx => tx.get('k'))
  expect([job, await tab().get('k')]).toEqual([
    { item: { price: 5 }, onDone: same },
    { item: { price: 500 } },
  ])
})

test('serialize can call the functions of a value that hides its state from copies', async () => {
  const prices = new WeakMap()
  const item = {
    price() {
      return prices.get(this)
    },
  }
  prices.set(item, 5)
  await tab({ serialize: item => item.price(), deserialize: same }).set('k', item)
  expect(await tab().get('k')).toBe(5)
})

test('serialize sees the value as it was at the call', async () => {
  const options = { serialize: async value => (await null) ?? JSON.stringify(value), deserialize: JSON.parse }
  const item = { price: 5 }
  const stored = tab(options).set('k', item)
  inCents(item)
  await stored
  expect(await tab(options).get('k')).toEqual({ price: 5 })
})

class Open {
  state = { n: 1 }
  get n() {
    return this.state.n
  }
  add() {
    this.state.n++
  }
}

class Stepping {
  #step = 1
  n = 1
  add() {
    this.n += this.#step
  }
}

const steps = new WeakMap()
class Compiled {
  n = 1
  constructor() {
    steps.set(this, 1)
  }
  add() {
    this.n += steps.get(this)
  }
}

class Bound {
  n = 1
  add = () => this.n++
}

class Secret {
  #n
  constructor(n) {
    this.#n = n
  }
  get n() {
    return this.#n
  }
  add() {
    this.#n++
  }
}

function closure() {
  const counter = { n: 1, add: () => counter.n++ }
  return counter
}

const METHODS = { read: value => value.n, edit: value => value.add() }
const field = (make, part) => ({ make, read: value => part(value).n, edit: value => part(value).n++ })

describe.each(
  Object.entries({
    'an object': field(() => ({ n: 1 }), same),
    'a nested object': field(
      () => [new Map([[1, new Set([{ n: 1 }])]])],
      value => [...value[0].get(1)][0],
    ),
    'a typed array': { make: () => Uint8Array.of(1), read: value => value[0], edit: value => value[0]++ },
    'a Date': { make: () => new Date(1), read: Number, edit: value => value.setTime(+value + 1) },
    'a class instance': { ...METHODS, make: () => new Open() },
    'an instance with a private field': { ...METHODS, make: () => new Stepping() },
    'an instance with a compiled private field': { ...METHODS, make: () => new Compiled() },
    'an instance with a bound function': { ...METHODS, make: () => new Bound(), options: { disk: false } },
    'a memory-only object with a function': {
      ...field(() => ({ n: 1, same }), same),
      options: { disk: false },
    },
    'a memory-only object whose function closes over it': {
      ...METHODS,
      make: closure,
      options: { disk: false },
    },
    'state in a hidden field': field(
      () => Object.defineProperty({}, 'state', { value: { n: 1 } }),
      value => value.state,
    ),
    'private state under serialize': {
      ...METHODS,
      make: () => new Secret(1),
      options: { serialize: value => value.n, deserialize: n => new Secret(n) },
    },
    'a URL under serialize': {
      make: () => new URL('https://example.com:1'),
      read: url => +url.port,
      edit: url => url.port++,
      options: { serialize: url => url.href, deserialize: href => new URL(href) },
    },
  }),
)('editing %s', (_, { make, read, edit, options }) => {
  const filled = async () => {
    const cache = tab(options)
    await cache.set('k', make(), { ttl: 10 })
    return cache
  }
  const edited = value => {
    edit(value)
    return value
  }
  const editAndThrow = value => {
    edit(value)
    throw new Error('Changed my mind')
  }

  test('in update tells watchers each time', async () => {
    const [cache, heard] = [await filled(), []]
    cache.watch('k').subscribe(value => heard.push(read(value)))
    await cache.update('k', edited)
    await until(() => expect(heard).toEqual([1, 2]))
    await cache.update('k', edited)
    await until(() => expect(heard).toEqual([1, 2, 3]))
  })

  test('and then throwing changes nothing', async () => {
    const cache = await filled()
    await expect(cache.update('k', editAndThrow)).rejects.toThrow('my mind')
    await expect(cache.transaction(async tx => editAndThrow(await tx.get('k')))).rejects.toThrow('my mind')
    expect(read(await cache.get('k'))).toBe(1)
  })

  test('counts once when the callback is run again', async () => {
    const cache = await filled()
    const run = vi.fn(async tx => {
      tx.set('k', edited(await tx.get('k')))
      if (!(await tx.get('other'))) await cache.set('other', make())
    })
    await cache.transaction(run)
    expect([run.mock.calls.length, read(await cache.get('k'))]).toEqual([2, 2])
  })

  test('in a loader that fails leaves the stale value as it was', async () => {
    const cache = await filled()
    scene.time += 20
    const loader = (_, { stale }) => editAndThrow(stale.value)
    expect(read(await cache.load('k', loader, { staleIfError: 1000 }))).toBe(1)
  })
})

test.each([
  ['an object', () => ({ state: { n: 1 } })],
  ['a class instance', () => new Open()],
])('nobody sees an edit of %s before its commit', async (_, make) => {
  const [cache, pause, before] = [tab(), gate(), make()]
  await cache.set('k', before)
  const update = cache.update('k', async value => {
    value.state.n++
    await pause.loader()
    return value
  })
  await pause.started
  expect(cache.getSync('k').state.n).toBe(1)
  pause.resolve()
  await update
  expect([before.state.n, cache.getSync('k').state.n]).toEqual([1, 2])
})

test('transactions that edit in place lose no increment', async () => {
  const cache = tab()
  await cache.set('k', { n: 0 })
  const increment = async tx => {
    const value = await tx.get('k')
    value.n++
    tx.set('k', value)
  }
  await Promise.all(range(5).map(() => cache.transaction(increment)))
  expect(await tab().get('k')).toEqual({ n: 5 })
})

test('an update that throws does not edit a set that is yet to commit', async () => {
  const cache = tab()
  const stored = cache.set('k', { price: 5 })
  await expect(cache.update('k', item => inCents(item).missing.field)).rejects.toThrow(TypeError)
  await stored
  expect([await cache.get('k'), await tab().get('k')]).toEqual([{ price: 5 }, { price: 5 }])
})

test("update's copy has the cycles, holes and odd fields of the value", async () => {
  const value = JSON.parse('{ "__proto__": { "a": 1 } }')
  Object.assign(value, {
    self: value,
    match: /b/.exec('abc'),
    holes: new Array(3),
    error: new RangeError('no'),
  })
  const cache = tab()
  await cache.set('k', value, { persist: false })
  const copy = await cache.update('k', same)
  expect(copy).toStrictEqual(value)
  expect([copy === value, copy.self === copy, copy.a, copy.error.stack]).toEqual([
    false,
    true,
    undefined,
    value.error.stack,
  ])
})

test("update's copy keeps getters, shared parts and a field named __proto__", async () => {
  const part = { n: 1 }
  const cart = {
    items: [1],
    get count() {
      return this.items.length
    },
  }
  const cache = tab()
  await cache.setMany(
    Object.entries({ cart, twins: [part, part], odd: JSON.parse('{ "__proto__": { "a": 1 } }') }),
  )
  await cache.update('cart', cart => {
    cart.items.push(2)
    return cart
  })
  expect(await tab().get('cart')).toEqual({ items: [1, 2], count: 2 })
  const [first, second] = await cache.update('twins', same)
  expect([first === second, first === part]).toEqual([true, false])
  expect(JSON.stringify(await cache.update('odd', same))).toBe('{"__proto__":{"a":1}}')
})

test('a deserialized value whose getters throw or never end is read and updated', async () => {
  const endless = () => ({
    get next() {
      return endless()
    },
  })
  const failing = () => ({
    get part() {
      throw new Error('Not loaded')
    },
  })
  await tab().setMany(Object.entries({ endless: 'endless', failing: 'failing' }))
  const cache = tab({ serialize: same, deserialize: name => ({ endless, failing })[name]() })
  for (const [key, field] of Object.entries({ endless: 'next', failing: 'part' })) {
    expect(await cache.transaction(async tx => Object.keys(await tx.get(key)))).toEqual([field])
  }
})

test('a memory-only function, and an instance with private state, are handed over as they are', async () => {
  const [cache, secret] = [tab(), new Secret(1)]
  await cache.setMany(Object.entries({ same, secret }), { persist: false })
  expect(await cache.update('same', same)).toBe(same)
  expect(await cache.update('secret', same)).toBe(secret)
})

describe('an object that cannot be copied', () => {
  const filled = async () => {
    const cache = tab({ ttl: 10 })
    await cache.set('k', new Stepping())
    return cache
  }
  const add = value => {
    value.add()
    return value
  }

  test('keeps a committed edit when a loader that was lent it fails', async () => {
    const [cache, source] = [await filled(), gate()]
    scene.time += 20
    const load = cache.load('k', source.loader)
    await source.started
    await cache.update('k', add, { allowStale: true })
    source.reject(new Error('Offline'))
    await load.catch(() => {})
    expect(cache.getSync('k').n).toBe(2)
  })

  test('is put back when a transaction edits it and does not write it', async () => {
    const cache = await filled()
    await cache.transaction(async tx => tx.set('total', add(await tx.get('k')).n))
    expect(cache.getSync('k').n).toBe(1)
  })

  test('loses no increment to transactions that run together', async () => {
    const cache = await filled()
    await Promise.all(range(5).map(() => cache.transaction(async tx => tx.set('k', add(await tx.get('k'))))))
    expect([cache.getSync('k').n, (await tab().get('k')).n]).toEqual([6, 6])
  })
})

test.each([
  ['tags', cache => cache.deleteByTag('mine')],
  ['prefixes', cache => cache.deleteByPrefix('mine')],
])("a listener's edit of an event's %s does not change what is deleted", async (field, remove) => {
  const cache = tab()
  await cache.setMany(['mine', 'other'].map(name => [name, 1, { tags: [name] }]))
  cache.on('invalidate', event => event[field].fill('other'))
  await remove(cache)
  expect(await tab().keys()).toEqual(['other'])
})
