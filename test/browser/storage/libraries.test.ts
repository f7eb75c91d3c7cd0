import { describe, expect, test } from 'vitest'
import { pageWith, useBrowser } from '../../support/browser.js'

const site = useBrowser({
  scripts: { '/app.js': new URL('./page.ts', import.meta.url) },
  routes: { '/': pageWith('/app.js') },
})

const storedKeys = page =>
  expect.poll(() => page.evaluate(() => cache.flush().then(() => cache.keys())), { timeout: 10_000 })

describe("TanStack Query's per-query persister", () => {
  const fetchUser = (page, id, name) =>
    page.evaluate(
      ([id, name]) => perQuery().client.fetchQuery({ queryKey: ['user', id], queryFn: () => name }),
      [id, name],
    )

  test('serves a query that another tab fetched, and after a reload', async () => {
    const [a, b] = [await site.open(), await site.open()]
    expect(await fetchUser(a, 1, 'first')).toBe('first')
    await storedKeys(a).toEqual(['tanstack-query-["user",1]'])
    expect(await fetchUser(b, 1, 'fetched again')).toBe('first')
    await a.reload()
    expect(await fetchUser(a, 1, 'fetched again')).toBe('first')
  })

  test('restores, removes and collects queries through entries()', async () => {
    const page = await site.open()
    for (const id of [1, 2, 3]) await fetchUser(page, id, `user ${id}`)
    await storedKeys(page).toHaveLength(3)
    await page.evaluate(() =>
      cache.setMany([
        [7, 'not a query'],
        ['other', 'not a query'],
      ]),
    )
    await page.reload()

    const restored = await page.evaluate(async () => {
      const { persister } = perQuery()
      const client = new QueryClient()
      await persister.removeQueries({ queryKey: ['user', 2] })
      await persister.restoreQueries(client)
      return client.getQueriesData({})
    })
    expect(restored).toEqual([
      [['user', 1], 'user 1'],
      [['user', 3], 'user 3'],
    ])

    await page.evaluate(() => perQuery({ buster: 'next release' }).persister.persisterGc())
    await storedKeys(page).toEqual([7, 'other'])
  })

  test('keeps dates and maps when JSON is left out', async () => {
    const page = await site.open()
    const fetchMap = time =>
      page.evaluate(async time => {
        const { client } = perQuery({ serialize: query => query, deserialize: query => query })
        const data = await client.fetchQuery({
          queryKey: ['map'],
          queryFn: () => new Map([['at', new Date(time)]]),
        })
        return data.get('at').getTime()
      }, time)
    await fetchMap(5)
    await storedKeys(page).toHaveLength(1)
    await page.reload()
    expect(await fetchMap(6)).toBe(5)
  })

  test('a failed read does not cost the entry', async () => {
    const page = await site.open()
    await fetchUser(page, 1, 'kept')
    await storedKeys(page).toHaveLength(1)
    const errors = await page.evaluate(async () => {
      const errors = []
      const failing = { ...cache, get: () => Promise.reject(new Error('read failed')) }
      const storage = createStorage(failing, { onError: error => errors.push(error.message) })
      await perQuery({ storage }).persister.retrieveQuery('["user",1]')
      return errors
    })
    expect(errors).toEqual(['read failed'])
    expect(await fetchUser(page, 1, 'fetched again')).toBe('kept')
  })

  test('a value that cannot be stored is reported, and is no unhandled rejection', async () => {
    const page = await site.open()
    const outcome = await page.evaluate(async () => {
      const reported = Promise.withResolvers()
      const storage = createStorage(cache, { onError: reported.resolve })
      const { client } = perQuery({ storage, serialize: query => query, deserialize: query => query })
      const data = await client.fetchQuery({ queryKey: ['bad'], queryFn: () => ({ method: () => 'works' }) })
      return [data.method(), (await reported.promise).code]
    })
    expect(outcome).toEqual(['works', 'invalid-value'])
  })

  test('queries still run on a closed cache', async () => {
    const page = await site.open()
    await page.evaluate(() => cache.close())
    const logged = page.waitForEvent('console', message => message.type() === 'error')
    expect(await fetchUser(page, 1, 'fetched')).toBe('fetched')
    expect((await logged).text()).toMatch(/closed/)
  })
})

test("TanStack Query's whole-client persister restores after a browser restart, and drops a busted client", async () => {
  let page = await site.open()
  await page.evaluate(async () => void (await wholeClient()).setQueryData(['todos'], ['write tests']))
  await page.evaluate(
    () =>
      new Promise(resolve =>
        cache
          .watch('REACT_QUERY_OFFLINE_CACHE')
          .subscribe(saved => saved?.includes('write tests') && resolve(cache.flush())),
      ),
  )
  await site.browser.restart()
  page = await site.open()
  const todos = options =>
    page.evaluate(async options => (await wholeClient(options)).getQueryData(['todos']), options)
  expect(await todos({})).toEqual(['write tests'])
  expect(await todos({ buster: 'next release' })).toBeUndefined()
  await storedKeys(page).toEqual([])
})

describe("zustand's persist", () => {
  test("pinned state outlives a flood and the cache's ttl, and unpinned state does not", async () => {
    const page = await site.open()
    await page.evaluate(async () => {
      const small = createCache({ name: 'small', ttl: 1000, disk: { maxEntries: 5 } })
      for (const pinned of [true, false]) {
        const store = await counter(
          createJSONStorage(() => createStorage(small, { pinned, prefix: `${pinned}:` })),
        )
        await store.setState({ count: 3 })
      }
      for (let i = 0; i < 20; i++) await small.set(i, i)
    })
    await page.reload()
    const after = await page.evaluate(async () => {
      const small = createCache({ name: 'small', ttl: 1000, now: () => Date.now() + 60_000 })
      const store = await counter(
        createJSONStorage(() => createStorage(small, { pinned: true, prefix: 'true:' })),
      )
      return { state: store.getState(), unpinned: await small.keys({ prefix: 'false:' }) }
    })
    expect(after).toEqual({ state: { count: 3 }, unpinned: [] })
  })

  test('a store follows another tab, and clearStorage removes its state', async () => {
    const [a, b] = [await site.open(), await site.open()]
    for (const page of [a, b]) {
      await page.evaluate(async () => {
        globalThis.store = await counter(createJSONStorage(() => createStorage(cache, { pinned: true })))
        cache.on(
          'set',
          ({ key, source }) => key === 'counter' && source === 'remote' && store.persist.rehydrate(),
        )
      })
    }
    await a.evaluate(() => store.setState({ count: 1 }))
    await b.waitForFunction(() => store.getState().count === 1)
    await b.evaluate(() => store.setState({ count: 2 }))
    await a.waitForFunction(() => store.getState().count === 2)
    await a.evaluate(() => store.persist.clearStorage())
    await storedKeys(b).toEqual([])
  })
})

test("localForage's common calls give the same answers as localForage", async () => {
  const page = await site.open()
  const [ours, theirs] = await page.evaluate(async () => {
    async function exercise(store) {
      const seen = [await store.getItem('absent'), await store.length(), await store.key(0)]
      const values = {
        text: '',
        zero: 0,
        no: false,
        none: null,
        unset: undefined,
        date: new Date(5),
        list: [1, { a: 2 }],
      }
      for (const [key, value] of Object.entries(values))
        seen.push(await store.setItem(key, value), await store.getItem(key))
      await store.setItem(12, 'a number as key')
      await store.setItem('blob', new Blob(['bytes']))
      seen.push(
        await store.getItem('12'),
        await (await store.getItem('blob')).text(),
        await store.removeItem('blob'),
      )

      const list = await store.getItem('list')
      list.push('not saved')
      seen.push(await store.getItem('list'), await store.keys(), await store.removeItem('absent'))
      for (let i = 0; i <= (await store.length()); i++) {
        const key = await store.key(i)
        seen.push(key, key && (await store.getItem(key)))
      }
      // localForage visits a stored null as undefined, though its getItem gives null.
      seen.push(await store.iterate((value, key, count) => void seen.push([value ?? null, key, count])))
      seen.push(await store.iterate((value, key, count) => (count === 3 ? key : undefined)))
      seen.push(await store.clear(), await store.keys(), await store.getItem('list'))
      return seen
    }
    const storage = createStorage(createCache({ name: 'forage', clone: true }), { pinned: true })
    return [await exercise(storage), await exercise(localforage)]
  })
  expect(theirs).toContain('bytes')
  expect(ours).toEqual(theirs)
})
