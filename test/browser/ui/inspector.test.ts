import { expect, test } from 'vitest'
import { reply, useBrowser } from '../../support/browser.js'
import { eventually } from '../../support/waiting.js'

// The strictest policy that an app may have: no inline styles, and no string may reach an HTML parser.
const policy = "default-src 'self'; script-src 'self' 'unsafe-eval'; require-trusted-types-for 'script'"
const site = useBrowser({
  scripts: { '/app.js': new URL('./pages/inspector.ts', import.meta.url) },
  routes: {
    '/': reply('text/html', '<!doctype html><main></main><script src="/app.js"></script>', {
      'content-security-policy': policy,
    }),
  },
})

const rows = page => page.locator('.rows [role=row]')
const table = page => () =>
  rows(page).evaluateAll(all => all.map(row => [...row.children].map(cell => cell.textContent)))
const column = (page, index) => async () => (await table(page)()).map(row => row[index])
const textOf = (page, name) => () => page.getByLabel(name, { exact: true }).textContent()
const select = (page, key) => page.getByRole('gridcell', { name: key, exact: true }).click()

test('lists each entry with its tier, state, age, size and tags, as they change in any tab', async () => {
  const [page, other] = [await site.open(), await site.open()]
  await other.evaluate(() =>
    create({ sizeOf: () => 2048 }).set('1', 'far', { tags: ['x', 'y'], pinned: true }),
  )
  await page.evaluate(async () => {
    await create().set(1, 'near', { ttl: 60_000 })
    inspect()
  })
  await eventually(table(page)).toEqual([
    ['1', 'memory', 'fresh', '0 s', '100 B', ''],
    ['"1"', 'disk', 'fresh, pinned', '0 s', '2 KiB', 'x, y'],
  ])

  await page.evaluate(() => (clock.time += 120_000))
  await eventually(async () => (await table(page)())[0]).toEqual([
    '1',
    'memory',
    'stale',
    '2 min',
    '100 B',
    '',
  ])
  await page.evaluate(() => cache.get('1'))
  await eventually(column(page, 1)).toEqual(['memory', 'memory'])
  await other.evaluate(() => Promise.all([cache.deleteMany([1, '1']), cache.set('new', 1)]))
  await eventually(column(page, 0)).toEqual(['new'])
  await other.evaluate(() => cache.clear())
  await eventually(table(page)).toEqual([])
})

test('searches keys and tags, and views, expires and deletes an entry', async () => {
  const page = await site.open()
  await page.evaluate(async () => {
    await create().setMany([
      ['user:Ada', { age: 36 }],
      ['post:1', 1, { tags: ['by-ada'] }],
      ['user:Bo', 2],
    ])
    inspect()
  })
  await page.getByRole('searchbox').fill('ADA')
  await eventually(column(page, 0)).toEqual(['post:1', 'user:Ada'])
  expect(await page.locator('output').textContent()).toBe('2 of 3 entries')

  await select(page, 'user:Ada')
  await eventually(textOf(page, 'Value')).toBe('{age: 36}')
  await page.evaluate(() => cache.set('user:Ada', { age: 37 }))
  await eventually(textOf(page, 'Value')).toBe('{age: 37}')

  await page.getByRole('button', { name: 'Expire' }).click()
  await eventually(textOf(page, 'Selected entry')).toContain('stale')
  expect(await page.evaluate(() => cache.peekEntry('user:Ada'))).toMatchObject({
    stale: true,
    value: { age: 37 },
  })

  await page.getByRole('button', { name: 'Delete' }).click()
  await eventually(column(page, 0)).toEqual(['post:1'])
  await eventually(textOf(page, 'Selected entry')).toContain('gone')
  expect(await page.evaluate(() => cache.keys())).toEqual(['post:1', 'user:Bo'])
})

test('shows hit rates, budgets and status', async () => {
  const page = await site.open()
  await page.evaluate(async () => {
    create({ memory: { maxEntries: 1 }, disk: { maxEntries: 8, maxBytes: 1024 } })
    inspect()
    for (const key of ['a', 'b']) await cache.set(key, 1)
    for (const key of ['b', 'b', 'b', 'a', 'x']) await cache.get(key)
  })
  await eventually(textOf(page, 'misses')).toContain('20% of reads')
  expect(await textOf(page, 'memory')()).toMatch(/60% of reads.*1 of 1 entries/)
  expect(await textOf(page, 'disk')()).toMatch(/20% of reads.*2 of 8 entries.*200 B of 1 KiB/)
  expect(await page.getByLabel('disk entries').evaluate(meter => meter.value)).toBe(0.25)

  const status = () => page.locator('summary [role=status]').textContent()
  expect(await status()).toBe('persistent')
  await select(page, 'a')
  await page.evaluate(() => cache.close())
  await eventually(status).toBe('closed')
  await page.getByRole('button', { name: 'Delete' }).click()
  await eventually(() => page.getByRole('alert').textContent()).toContain('closed')

  await page.reload()
  await page.evaluate(() => create({ disk: false }).set('only here', 1).then(inspect))
  await eventually(status).toBe('memory only: disabled')
  await eventually(column(page, 0)).toEqual(['only here'])
})

test('a load counts as one read, and a rare outcome does not round to nothing', async () => {
  const page = await site.open()
  await page.evaluate(async () => {
    create()
    inspect()
    for (let i = 0; i < 2; i++) await cache.load('a', () => 1)
  })
  await eventually(textOf(page, 'memory')).toContain('50% of reads')
  expect(await textOf(page, 'misses')()).toMatch(/50% of reads.*misses 1 · loads 1/)

  await page.evaluate(() => cache.getMany(Array.from({ length: 500 }, (_, key) => key)))
  await eventually(textOf(page, 'misses')).toContain('>99% of reads')
  expect(await textOf(page, 'memory')()).toContain('<1% of reads')
})

test('no width of the panel cuts a tier, state, age or size short', async () => {
  const page = await site.open()
  await page.evaluate(async () => {
    await create({ sizeOf: () => 1_048_400 }).set('a', 1, { pinned: true })
    clock.time += 59 * 60_000
    inspect()
  })
  await eventually(table(page)).toEqual([['a', 'memory', 'fresh, pinned', '59 min', '1023.8 KiB', '']])
  for (const width of [340, 600, 900, 1366]) {
    await page.setViewportSize({ width, height: 768 })
    const cut = page.getByRole('gridcell').evaluateAll(cells =>
      cells
        .filter(cell => {
          // `scrollWidth` is rounded, and a fraction of a pixel is enough for an ellipsis.
          const text = new Range()
          text.selectNodeContents(cell)
          return text.getBoundingClientRect().width > cell.getBoundingClientRect().width
        })
        .map(cell => cell.textContent),
    )
    expect(await cut).toEqual([])
  }
})

test('looking changes no recency, tier or counter', async () => {
  const page = await site.open()
  const state = () =>
    page.evaluate(async () => {
      await cache.flush()
      return { list: await cache.list(), stats: cache.stats() }
    })
  await page.evaluate(async () => {
    create({ memory: { maxEntries: 2 }, disk: { maxEntries: 4 } })
    for (const key of ['a', 'b', 'c', 'd']) await cache.set(key, `value ${key}`)
  })
  const before = await state()
  await page.evaluate(() => void inspect())
  for (const key of ['d', 'c', 'b', 'a']) {
    await select(page, key)
    await eventually(textOf(page, 'Value')).toBe(`"value ${key}"`)
  }
  expect(await state()).toEqual(before)

  await page.evaluate(() => cache.set('e', 1))
  await eventually(async () => (await table(page)()).map(row => `${row[0]} ${row[1]}`)).toEqual([
    'e memory',
    'd memory',
    'c disk',
    'b disk',
  ])
})

test('markup in names, keys, tags and values stays text', async () => {
  const markup = '<img src=x><i>text</i>&amp;'
  const page = await site.open()
  await page.evaluate(async markup => {
    await create({ name: markup }).set(markup, { [markup]: markup }, { tags: [markup] })
    inspect()
  }, markup)
  await page.getByRole('searchbox').fill(markup)
  await rows(page).click()
  await eventually(textOf(page, 'Value')).toContain(`"${markup}": "${markup}"`)
  expect(await table(page)()).toEqual([[markup, 'memory', 'fresh', '0 s', '100 B', markup]])
  expect(await page.locator('summary b').textContent()).toBe(markup)
  expect(await page.locator('img, i').count()).toBe(0)
})

test('100,000 entries take a screenful of rows, and all are reached by scroll, keyboard and search', async () => {
  const page = await site.open()
  await page.evaluate(() => create().setMany(Array.from({ length: 100_000 }, (_, i) => [`key:${i}`, i])))
  await page.reload()
  await page.evaluate(() => void (create(), inspect()))
  await eventually(column(page, 0)).toContain('key:99999')
  expect(await page.locator('output').textContent()).toBe('100,000 entries')

  await page.locator('.scroller').evaluate(scroller => (scroller.scrollTop = scroller.scrollHeight / 2))
  await eventually(async () => (await column(page, 0)())[0]).toBe('key:49999')
  expect(await page.locator('tabcache-inspector *').count()).toBeLessThan(200)

  await page.getByRole('grid').press('End')
  await eventually(textOf(page, 'Value')).toBe('0')
  await page.keyboard.press('ArrowUp')
  await eventually(textOf(page, 'Value')).toBe('1')
  expect((await column(page, 0)()).slice(-2)).toEqual(['key:1', 'key:0'])

  await page.getByRole('searchbox').fill('key:7777')
  await eventually(() => page.locator('output').textContent()).toBe('11 of 100,000 entries')
  expect(await page.evaluate(() => cache.stats().memory.entries)).toBe(0)
})

test('a list taller than a browser can lay out still scrolls to its last entry', async () => {
  const page = await site.open()
  await page.evaluate(async () => {
    await create().set(0, 'last')
    const [info] = await cache.list()
    const entries = Array.from({ length: 1_500_000 }, (_, key) => ({ ...info, key }))
    mountInspector({ ...cache, list: async () => entries.slice() })
  })
  await rows(page).first().waitFor()
  await page.getByRole('grid').press('End')
  await eventually(textOf(page, 'Value')).toBe('"last"')
  const [row, view] = [await rows(page).last().boundingBox(), await page.locator('.scroller').boundingBox()]
  expect(await rows(page).last().getAttribute('aria-selected')).toBe('true')
  expect(Math.abs(row.y + row.height - view.y - view.height)).toBeLessThan(6)
})

test('lists nothing while the cache is idle, the panel is folded, or after it is removed', async () => {
  const page = await site.open()
  await page.clock.install()
  const listings = async () => {
    await page.clock.runFor(10_000)
    return page.evaluate(() => count)
  }
  await page.evaluate(async () => {
    await create().set('a', 1)
    globalThis.count = 0
    globalThis.unmount = mountInspector({ ...cache, list: () => (count++, cache.list()) })
  })
  await eventually(column(page, 0)).toEqual(['a'])
  expect(await listings()).toBe(1)

  await page.locator('summary').click()
  await page.evaluate(() => cache.set('b', 1))
  expect(await listings()).toBe(1)
  await page.locator('summary').click()
  await eventually(column(page, 0)).toEqual(['b', 'a'])

  await page.evaluate(() => (unmount(), cache.set('c', 1)))
  expect(await listings()).toBe(2)
  expect(await page.locator('tabcache-inspector').count()).toBe(0)
})

test('a wrong target is refused, and nothing is added', async () => {
  const page = await site.open()
  await expect(page.evaluate(() => mountInspector(create(), { target: null }))).rejects.toThrow(
    'target must be an element, not null',
  )
  await expect(page.evaluate(() => mountInspector(cache, document.body))).rejects.toThrow(
    'such as { target }',
  )
  expect(await page.locator('tabcache-inspector').count()).toBe(0)
})
