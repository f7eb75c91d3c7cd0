// `cache.observe`. Changes that come at awkward moments are in ../interleavings/hooks.test.ts.
import { derived, get } from 'svelte/store'
import { cacheKey } from 'tabcache'
import { describe, expect, test, vi } from 'vitest'
import { gate, record, scene, tab, until } from '../../support/tabs.js'

/** A loader that gives these values in turn. */
const giving = (...values) => vi.fn(() => values.shift())

/** Subscribes, and returns the list of states that the listener gets. */
function follow(observer) {
  const states = []
  return Object.assign(states, { stop: observer.subscribe(state => states.push(state)) })
}
const shows = (observer, value) =>
  until(() => expect(observer.get()).toMatchObject({ value, loading: false }))

async function loaded(cache, loader, options?) {
  const observer = cache.observe('k', loader, options)
  const states = follow(observer)
  await until(() => expect(observer.get().loading).toBe(false))
  await cache.flush()
  return { observer, states }
}

/** Gives the test a window, and returns a function that sends it an event. */
function page() {
  const window = new EventTarget()
  vi.stubGlobal('addEventListener', window.addEventListener.bind(window))
  vi.stubGlobal('removeEventListener', window.removeEventListener.bind(window))
  return type => window.dispatchEvent(new Event(type))
}

describe('subscribe', () => {
  test('calls its listener at once, then at each change, and never after it has ended', async () => {
    const cache = tab()
    const { subscribe, get } = cache.observe('k', giving('loaded'))
    const states = follow({ subscribe })
    expect([...states]).toMatchObject([{ value: undefined, loading: true, error: undefined }])
    await shows({ get }, 'loaded')
    await tab().set('k', 'theirs')
    await shows({ get }, 'theirs')
    expect(states.at(-1)).toBe(get())
    const count = states.length
    states.stop()
    states.stop()
    await cache.set('k', 'unheard')
    expect(states).toHaveLength(count)
  })

  test("meets svelte/store's get and derived", async () => {
    const cache = tab()
    await cache.set('a', 1)
    expect(get(cache.observe('a', giving()))).toMatchObject({ value: 1, loading: false })
    const both = [cache.observe('a', giving()), cache.observe('b', giving(2))]
    const sums = follow(derived(both, ([a, b]) => a.value + b.value))
    await until(() => expect(sums.at(-1)).toBe(3))
  })

  test('loads once for all subscribers, and aborts when the last leaves', async () => {
    const [cache, source] = [tab(), gate()]
    const observer = cache.observe('k', source.loader)
    const listener = vi.fn()
    const stops = [observer.subscribe(listener), observer.subscribe(listener)]
    await source.started
    stops[0]()
    await cache.sync()
    expect([source.calls, source.context.signal.aborted]).toEqual([1, false])
    stops[1]()
    await until(() => expect(source.context.signal.aborted).toBe(true))
  })

  test('reports a listener that throws, and still calls the others', async () => {
    const cache = tab()
    const errors = record(cache, 'error')
    const observer = cache.observe('k', giving('loaded'))
    observer.subscribe(({ value }) => {
      if (value) throw new Error('a bug')
    })
    const states = follow(observer)
    await until(() => expect(states.at(-1).value).toBe('loaded'))
    expect(errors[0].cause.message).toBe('a bug')
  })
})

test('without a subscriber, get gives what memory holds, as one object, and loads nothing', async () => {
  const [cache, loader] = [tab({ clone: true }), giving()]
  const observer = cache.observe('k', loader)
  expect(observer.get()).toMatchObject({ value: undefined, loading: true })
  await cache.set('k', { n: 1 }, { ttl: 10 })
  expect(observer.get()).toMatchObject({ value: { n: 1 }, loading: false })
  expect(observer.get()).toBe(observer.get())
  scene.time += 10
  expect(observer.get()).toMatchObject({ value: { n: 1 }, loading: true })
  await cache.sync()
  expect(loader).not.toHaveBeenCalled()
})

describe.each([
  ['with a subscriber', follow],
  ['without one', () => {}],
])('refresh, %s,', (_, prepare) => {
  test('loads over a fresh value, and resolves once that shows', async () => {
    const cache = tab()
    await cache.set('k', 'old')
    const observer = cache.observe('k', giving('new'))
    prepare(observer)
    await observer.refresh()
    expect(observer.get()).toMatchObject({ value: 'new', loading: false })
  })

  test('shows a failure beside the old value, until a value arrives', async () => {
    const [cache, cause] = [tab(), new Error('down')]
    await cache.set('k', 'old')
    const observer = cache.observe('k', () => Promise.reject(cause))
    prepare(observer)
    await observer.refresh()
    expect(observer.get()).toMatchObject({ value: 'old', loading: false, error: { cause } })
    await cache.set('k', 'set')
    await until(() => expect(observer.get()).toMatchObject({ value: 'set', error: undefined }))
  })

  test('may be called again while it runs', async () => {
    const [cache, source] = [tab(), gate()]
    const observer = cache.observe('k', source.loader)
    prepare(observer)
    const first = observer.refresh()
    await source.started
    const second = observer.refresh()
    await first
    source.resolve('loaded')
    await second
    expect(observer.get()).toMatchObject({ value: 'loaded', loading: false })
  })

  test('shows that the cache is closed, and does not reject', async () => {
    const cache = tab()
    const observer = cache.observe('k', giving('a', 'b'))
    prepare(observer)
    await cache.close()
    await observer.refresh()
    expect(observer.get()).toMatchObject({ loading: false, error: { code: 'closed' } })
  })
})

describe('with no loader', () => {
  test("it uses the cache's own", async () => {
    const { observer } = await loaded(tab({ loader: key => `own ${key}` }), undefined)
    expect(observer.get().value).toBe('own k')
  })

  test('it shows what is stored, and an error that names the loader while nothing is', async () => {
    const { observer } = await loaded(tab(), undefined)
    expect(observer.get().error.message).toMatch(/loader/)
    await tab().set('k', 'stored')
    await until(() => expect(observer.get()).toMatchObject({ value: 'stored', error: undefined }))
    const later = await loaded(tab(), undefined)
    expect(later.observer.get()).toMatchObject({ value: 'stored', error: undefined })
  })
})

test('an array reaches the loader as it is, and is stored under its cacheKey', async () => {
  const [cache, loader, key] = [tab(), giving('loaded'), ['todos', { page: 1, since: new Date(5) }]]
  const observer = cache.observe(key, loader)
  follow(observer)
  await shows(observer, 'loaded')
  expect(loader.mock.calls[0][0]).toBe(key)
  expect(await cache.keys()).toEqual([cacheKey(key)])
})

test.each([
  [[undefined], /key/],
  [[{ id: 1 }], /key/],
  [[['a', () => {}], giving()], /cannot be made from a function/],
  [[['a']], /needs a loader/],
  [['k', { ttl: 5 }], /loader must be/],
  [['k', giving(), { reloadInterval: -1 }], /reloadInterval must be/],
  [['k', giving(), { reloadInterval: '5s' }], /reloadInterval must be/],
  [['k', giving(), { reloadOnFocus: 'always' }], /reloadOnFocus must be/],
  [['k', giving(), { reloadOnFocs: true }], /Did you mean reloadOnFocus/],
])('observe refuses %j', (args, message) => {
  expect(() => tab().observe(...args)).toThrow(message)
})

test('subscribe refuses what is not a function', () => {
  expect(() => tab().observe('k', giving()).subscribe({})).toThrow('listener must be')
})

describe('a closed cache', () => {
  test('refuses a new observer, and ends a running load with an error', async () => {
    const [cache, source] = [tab(), gate()]
    const observer = cache.observe('k', source.loader)
    follow(observer)
    await source.started
    await cache.close()
    expect(() => cache.observe('k', source.loader)).toThrow('closed')
    await until(() => expect(observer.get()).toMatchObject({ loading: false, error: expect.any(Error) }))
  })

  test('is not reloaded', async () => {
    const [cache, send] = [tab(), page()]
    const { states } = await loaded(cache, giving('a', 'b'), { ttl: 0, reloadOnFocus: true })
    await cache.close()
    send('focus')
    expect(states.at(-1)).toMatchObject({ value: 'a', loading: false, error: undefined })
  })
})

describe.each([
  ['reloadOnFocus', 'focus'],
  ['reloadOnReconnect', 'online'],
])('%s', (option, type) => {
  test.each([
    ['in memory', {}],
    ['only on disk', { memory: { maxBytes: 1 } }],
  ])('tells no listener while the entry is fresh %s, and loads once it is stale', async (_, settings) => {
    const [cache, send] = [tab(settings), page()]
    const { observer, states } = await loaded(cache, giving('old', 'new'), { ttl: 10, [option]: true })
    const count = states.length
    send(type)
    await cache.sync()
    expect(states).toHaveLength(count)
    scene.time += 10
    send(type)
    await shows(observer, 'new')
  })

  test('tries again after an expire whose reload failed', async () => {
    const [cache, send] = [tab({ memory: { maxBytes: 1 } }), page()]
    const loader = giving('old', 'new')
    const { observer } = await loaded(cache, loader, { [option]: true })
    loader.mockRejectedValueOnce(new Error('offline'))
    await cache.expire('k')
    await until(() => expect(observer.get().error).toBeDefined())
    send(type)
    await shows(observer, 'new')
  })

  test('ends with configure, and with the last subscriber', async () => {
    const [cache, send, loader] = [tab({ ttl: 0 }), page(), giving('old', 'new')]
    const { observer, states } = await loaded(cache, loader, { [option]: true })
    observer.configure(loader, {})
    send(type)
    expect(observer.get().loading).toBe(false)
    observer.configure(loader, { [option]: true })
    states.stop()
    send(type)
    expect(await cache.load('k', () => 'no load to join')).toBe('no load to join')
  })
})

describe('reloadInterval', () => {
  const polling = (cache, loader, options?) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    return loaded(cache, loader, { reloadInterval: 60_000, ...options })
  }
  const pass = ms => {
    scene.time += ms
    vi.advanceTimersByTime(ms)
  }

  test('loads a fresh value again, and goes on after a failure', async () => {
    const loader = giving(1, 2, 3)
    const { observer } = await polling(tab(), loader)
    pass(60_000)
    await shows(observer, 2)
    loader.mockRejectedValueOnce(new Error('down'))
    pass(60_000)
    await until(() => expect(observer.get().error).toBeDefined())
    pass(60_000)
    await shows(observer, 3)
  })

  test('is off by default', async () => {
    const { observer } = await polling(tab({ ttl: 0 }), giving(1, 2), { reloadInterval: undefined })
    pass(86_400_000)
    expect(observer.get()).toMatchObject({ value: 1, loading: false })
  })

  test('counts from the last write, not from the last configure', async () => {
    const [cache, loader] = [tab(), giving(1, 2)]
    const { observer } = await polling(cache, loader)
    pass(40_000)
    await cache.set('k', 'set')
    pass(40_000)
    expect(observer.get().loading).toBe(false)
    observer.configure(loader, { reloadInterval: 60_000 })
    pass(20_000)
    expect(observer.get().loading).toBe(true)
  })

  test('looks again for a resource that is remembered as missing', async () => {
    const { observer } = await polling(tab(), giving(undefined, 'created'), { missingTtl: Infinity })
    pass(60_000)
    await shows(observer, 'created')
  })

  test('goes on after a deletion has called off its load', async () => {
    const [cache, source, loader] = [tab(), gate(), giving(1, 2)]
    const { observer } = await polling(cache, loader)
    loader.mockImplementationOnce(source.loader)
    pass(60_000)
    await source.started
    await cache.delete('k')
    await shows(observer, undefined)
    pass(60_000)
    await shows(observer, 2)
  })
})

describe('a reload', () => {
  const cyclic = () => {
    const value = { list: [] }
    value.list.push(value)
    return value
  }

  test.each([
    ['nested data', () => ({ list: [1, NaN, { at: new Date(5) }], none: null }), {}],
    ['an invalid date', () => [new Date(NaN)], {}],
    ['a cycle', cyclic, {}],
    ['data, under clone', () => ({ list: [1] }), { clone: true }],
    ['data that is too large for memory', () => ({ list: [1] }), { memory: { maxBytes: 1 } }],
  ])('keeps the object for equal %s', async (_, make, settings) => {
    const { observer, states } = await loaded(tab(settings), make)
    const { value } = observer.get()
    await observer.refresh()
    expect(states.filter(state => state.value && state.value !== value)).toEqual([])
  })

  test('keeps the object that the app has set', async () => {
    const [cache, mine] = [tab(), { n: 1 }]
    const { observer } = await loaded(cache, (_key, { skipStore }) => (skipStore(), { n: 1 }))
    await cache.set('k', mine)
    await until(() => expect(observer.get().value).toBe(mine))
    await observer.refresh()
    expect(observer.get().value).toBe(mine)
  })

  test.each([
    [{ a: 1 }, { a: 1, b: undefined }],
    [{ a: undefined }, { b: undefined }],
    [[], {}],
    [[0], [-0]],
    [[new Date(1)], [new Date(2)]],
    [[new Map([[1, 1]])], [new Map([[1, 2]])]],
  ])('replaces %o with %o', async (first, second) => {
    const { observer } = await loaded(tab(), giving(first, second))
    await observer.refresh()
    expect(observer.get().value).toBe(second)
  })
})
