// `useCached`, when changes reach it together or late, or reach many hooks at once.
import { describe, expect, test, vi } from 'vitest'
import { breakOpen } from '../../support/faults.js'
import { mount, shows } from '../../support/hook.js'
import { deafTab, gate, range, storedText, tab, until } from '../../support/tabs.js'

/** A loader that gives one value, and then fails. */
const once = value => vi.fn(() => Promise.reject(new Error('HTTP 401'))).mockReturnValueOnce(value)

/** Lets the cache's queued work, and the renders that follow it, run out. */
async function settled(cache) {
  for (let round = 0; round < 5; round++) {
    await cache.sync().catch(() => {})
    await new Promise(setImmediate)
  }
}

describe('useCached drops a deleted value', () => {
  test("when it hears of another tab's delete and a later expire together", async () => {
    const [cache, other] = [tab(), deafTab()]
    const view = mount(cache, 'k', once('deleted'))
    await shows(view, 'deleted')
    await other.delete('k')
    await other.expire('k')
    await settled(cache)
    await until(() => expect(view.loading).toBe(false))
    expect(view.value).toBeUndefined()
  })

  test('when another tab clears and expires a tag in one tick', async () => {
    const [cache, other] = [tab(), tab()]
    const view = mount(cache, 'k', once('deleted'), { tags: ['user'] })
    await shows(view, 'deleted')
    await Promise.all([other.clear(), other.expireByTag('user')])
    await settled(cache)
    await until(() => expect(view.loading).toBe(false))
    expect(view.value).toBeUndefined()
  })

  test("by its loader's tag, after another tab expired the memory-only value", async () => {
    const [cache, source] = [tab(), once('deleted')]
    const loader = async (_key, { setTags }) => {
      const value = await source()
      setTags(['user'])
      return value
    }
    const view = mount(cache, 'k', loader, { persist: false })
    await shows(view, 'deleted')
    await tab().expire('k')
    await settled(cache)
    await until(() => expect(view.loading).toBe(false))
    await cache.deleteByTag('user')
    await settled(cache)
    expect(view.value).toBeUndefined()
  })

  test('while its disk is down, after a reload that failed', async () => {
    const other = tab()
    await other.set('other', 1)
    breakOpen('fail')
    const cache = tab()
    const view = mount(cache, 'k', once('deleted'))
    await shows(view, 'deleted')
    await cache.expire('k').catch(() => {})
    await until(() => expect(view.error).toBeDefined())
    await other.delete('k')
    await until(async () => expect(await cache.peekEntry('k')).toBeUndefined())
    await settled(cache)
    expect(view.value).toBeUndefined()
  })
})

test('useCached drops a value when it hears of a delete, a set and an eviction together', async () => {
  const options = { disk: { maxEntries: 1 } }
  const [cache, other] = [tab(options), deafTab(options)]
  const view = mount(cache, 'k', once('deleted'))
  await shows(view, 'deleted')
  await other.delete('k')
  await other.set('k', 'evicted')
  await other.set('other', 1)
  await settled(cache)
  expect(view.value).toBeUndefined()
})

describe('a local delete with mounted hooks', () => {
  test('takes no more transactions for 100 hooks than for a few', async () => {
    const cache = tab()
    await cache.setMany(range(100).map(key => [key, 'value']))
    for (const key of range(100)) mount(cache, key, () => 'loaded')
    await settled(cache)
    const transaction = vi.spyOn(IDBDatabase.prototype, 'transaction')
    await cache.clear()
    await cache.set('next', 1)
    expect(transaction.mock.calls.filter(call => call[1] === 'readwrite').length).toBeLessThan(10)
  })

  test("does not hide another tab's expire that is made after it resolved", async () => {
    const [cache, other] = [tab(), tab()]
    await cache.setMany(range(30).map(key => [key, 'old']))
    const views = range(30).map(key => mount(cache, key, () => 'new'))
    await settled(cache)
    await other.sync()
    await cache.clear()
    await other.set(29, 'theirs')
    await other.expire(29)
    await cache.flush()
    await settled(cache)
    await until(() => expect(views[29].loading).toBe(false))
    expect(views[29].value).toBe('new')
  })
})

test("useCached loads again after another tab's delete by tag, set and expire in one tick", async () => {
  const [cache, other] = [tab(), tab()]
  const loader = vi.fn(() => 'new').mockReturnValueOnce('old')
  const view = mount(cache, 'k', loader, { tags: ['list'] })
  await shows(view, 'old')
  await Promise.all([other.deleteByTag('list'), other.set('k', 'placeholder'), other.expire('k')])
  await settled(cache)
  await until(() => expect(view.loading).toBe(false))
  expect(view.value).toBe('new')
})

test('useCached stays empty when a failed expire reaches the disk after a clear', async () => {
  const cache = tab()
  const loader = vi.fn(() => 'value')
  const view = mount(cache, 'k', loader)
  await shows(view, 'value')
  const fault = breakOpen('fail')
  const other = tab()
  await expect(other.expire('k')).rejects.toThrow()
  await settled(cache)
  await cache.clear()
  await shows(view, undefined)
  loader.mockClear()
  fault.stop()
  await other.set('other', 1)
  await settled(cache)
  expect(view).toMatchObject({ value: undefined, loading: false })
  expect(loader).not.toHaveBeenCalled()
})

test("a memory-only entry stays off the disk when useCached answers another tab's expire", async () => {
  const cache = tab()
  await cache.set('k', 'secret 1', { persist: false })
  const view = mount(cache, 'k', () => 'secret 2')
  await shows(view, 'secret 1')
  await tab().expire('k')
  await settled(cache)
  await until(() => expect(view.loading).toBe(false))
  expect(await storedText()).not.toContain('secret')
})

test('useCached shows its first load when another tab makes the database meanwhile', async () => {
  const [cache, source] = [tab(), gate()]
  const view = mount(cache, 'k', source.loader)
  await source.started
  await tab().set('other', 1)
  await settled(cache)
  source.resolve('loaded')
  await until(() => expect(view.loading).toBe(false))
  expect(view.value).toBe('loaded')
})
