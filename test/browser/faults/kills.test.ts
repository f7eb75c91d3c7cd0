import { describe, expect, test } from 'vitest'
import { lockWaiters } from '../../engines/suite/loading.js'
import { eventually, range, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()
const GROUP = 40

/** Has a tab write numbered groups of entries for ever. Resolves, once it is busy, to the groups acknowledged. */
async function keepWriting(tab) {
  const acknowledged = []
  lab.server.routes['/acknowledged'] = (_, response, url) => {
    acknowledged.push(Number(url.search.slice(1)))
    response.end()
  }
  await tab.run(size => {
    let next = 0
    const write = async () => {
      for (;;) {
        const group = next++
        const entries = range(size, i => [`${group}:${i}`, `${group}`.padEnd(1000)])
        const stored =
          group % 2
            ? await cache.setMany(entries)
            : await cache.transaction(tx => (entries.forEach(entry => tx.set(...entry)), true))
        if (stored) fetch(`/acknowledged?${group}`).catch(() => {})
      }
    }
    range(3, () => void write())
  }, GROUP)
  await eventually(() => acknowledged.length).toBeGreaterThan(30)
  return acknowledged
}

async function expectWholeGroups(tab, acknowledged) {
  const counts = await tab.run(async () => {
    const counts = {}
    const keys = await cache.keys()
    const values = await cache.getMany(keys)
    keys.forEach((key, i) => {
      const group = parseInt(key)
      counts[group] = (counts[group] ?? 0) + (parseInt(values[i]) === group ? 1 : NaN)
    })
    return counts
  })
  expect(new Set(Object.values(counts))).toEqual(new Set([GROUP]))
  expect(acknowledged.filter(group => !counts[group])).toEqual([])
  expect(await tab.events('error')).toEqual([])
}

test('values, mtimes, tags, pins and recency survive a browser restart', async () => {
  const [before] = await lab.tabs(1)
  await before.cache.setMany(
    range(2000, i => [i, { i }]),
    { tags: ['numbers'], ttl: 3_600_000 },
  )
  await before.cache.set('pinned', 'value', { pinned: true })
  await before.cache.delete(7)
  await before.cache.get(1999)
  await before.cache.flush()
  const list = async () => (await cache.list()).map(entry => ({ ...entry, tier: undefined }))
  const listed = await before.run(list)

  await lab.quit()
  await lab.launch()
  const [after] = await lab.tabs(1)
  expect(await after.run(list)).toEqual(listed)
  expect(listed.at(-1).key).toBe(1999)
  expect(await after.cache.getMany([0, 7, 'pinned'])).toEqual([{ i: 0 }, undefined, 'value'])
})

describe('acknowledged writes are all there, and the others whole or absent', () => {
  test('after the renderer is killed', async () => {
    const [writer, reader] = await lab.tabs(2)
    const acknowledged = await keepWriting(writer)
    await lab.crash(writer)
    await expectWholeGroups(reader, acknowledged)
  })

  test('after the browser is killed', async () => {
    const [writer] = await lab.tabs(1)
    const acknowledged = await keepWriting(writer)
    await lab.kill()
    await lab.launch()
    const [reader] = await lab.tabs(1)
    await expectWholeGroups(reader, acknowledged)
  })

  test('after a worker is terminated', async () => {
    const [host] = await lab.tabs(1)
    const worker = await lab.worker(host)
    await worker.start()
    const acknowledged = await keepWriting(worker)
    await host.run(() => worker.terminate())
    await expectWholeGroups(host, acknowledged)
  })
})

test('an acknowledged delete stays deleted after the browser is killed', async () => {
  const [before] = await lab.tabs(1)
  await before.cache.setMany([
    ['key', 'SECRET'],
    ['other', 1],
  ])
  await before.cache.delete('key')
  await lab.kill()
  await lab.launch()
  const [after] = await lab.tabs(1)
  expect(await after.cache.keys()).toEqual(['other'])
  expect(await after.stored()).not.toContain('SECRET')
})

test('when the renderer that is loading dies, a waiter goes on at once', async () => {
  const [holder, waiter] = await lab.tabs(2, { lockTimeout: Number.MAX_SAFE_INTEGER })
  await holder.beginLoad('key')
  const waiting = waiter.run(() => cache.load('key', () => 'from the waiter'))
  await lockWaiters(waiter, 1)
  await lab.crash(holder)
  expect(await waiting).toBe('from the waiter')
})

test('a page that is hidden stores its buffered uses without waiting for a timer', async () => {
  const [tab] = await lab.tabs(1)
  await tab.cache.setMany([
    ['used', 1],
    ['other', 2],
  ])
  expect(await tab.run(() => document.visibilityState)).toBe('visible')
  await tab.run(() => {
    const { setTimeout } = globalThis
    replace(globalThis, 'setTimeout', (run, delay) => setTimeout(run, delay > 100 ? 1e9 : delay))
    cache.getSync('used')
  })
  const [front] = await lab.tabs(1)
  await eventually(() => tab.run(() => document.visibilityState)).toBe('hidden')
  await eventually(() => front.cache.keys()).toEqual(['other', 'used'])
})

test('a burst of 100,000 unawaited writes completes in bounded batches', async () => {
  const [a, b] = await lab.tabs(2)
  const { stored, largest } = await a.run(async () => {
    let largest = 0
    const written = new WeakMap()
    const { put } = IDBObjectStore.prototype
    replace(IDBObjectStore.prototype, 'put', function (row, key) {
      if (this.name === 'pages')
        written.set(this.transaction, (written.get(this.transaction) ?? 0) + row.keys.length)
      largest = Math.max(largest, written.get(this.transaction) ?? 0)
      return put.call(this, row, key)
    })
    const results = await Promise.all(range(100_000, i => cache.set(i, { i })))
    return { stored: results.filter(Boolean).length, largest }
  })
  expect(stored).toBe(100_000)
  expect(largest).toBeGreaterThan(0)
  expect(largest).toBeLessThanOrEqual(10_000)
  expect(await b.cache.getMany([0, 50_000, 99_999])).toEqual([{ i: 0 }, { i: 50_000 }, { i: 99_999 }])
  expect(await b.run(async () => (await cache.keys()).length)).toBe(100_000)
})
