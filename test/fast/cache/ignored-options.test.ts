import { deleteCache } from 'tabcache'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { mount, shows } from '../../support/hook.js'
import { scene, tab } from '../../support/tabs.js'

// A warning is given once in a page's life, so no two tests here give one method the same option.
let warnings
let cache
beforeEach(async () => {
  warnings = []
  vi.spyOn(console, 'warn').mockImplementation(message => warnings.push(message))
  cache = tab()
  await cache.setMany(
    [
      ['a:1', 1],
      ['b:1', 2],
    ],
    { tags: ['t'] },
  )
})

const expectUntouched = async () => expect(await tab().getMany(['a:1', 'b:1'])).toEqual([1, 2])

describe('an option that could have narrowed a listing or removal is refused', () => {
  test.each([
    ['clear', [{ prefix: 'a:' }], 'clear has no option prefix'],
    ['clear', [{ tag: 'other' }], 'clear has no option tag'],
    ['clear', [{ pinned: false }], 'clear has no option pinned'],
    ['clear', [{ persist: false }], 'clear has no option persist'],
    ['clear', ['a:'], 'options must be of type object'],
    ['keys', [{ tags: ['other'] }], 'Did you mean tag?'],
    ['keys', [{ startsWith: 'a:' }], 'Did you mean prefix?'],
    ['list', [{ pinned: true }], 'list has no option pinned'],
    ['deleteByTag', ['t', { prefix: 'a:' }], 'deleteByTag has no option prefix'],
    ['expireByTag', ['t', { except: ['a:1'] }], 'expireByTag has no option except'],
    ['deleteByPrefix', ['a:', { tag: 'other' }], 'deleteByPrefix has no option tag'],
    ['deleteMany', [['a:1', 'b:1'], { prefix: 'a:' }], 'deleteMany has no option prefix'],
    ['delete', ['a:1', { tag: 'other' }], 'delete has no option tag'],
    ['purge', [{ olderThan: 5 }], 'purge has no option olderThan'],
    ['purge', [5, { prefix: 'a:' }], 'purge has no option prefix'],
    ['purge', ['a:'], 'time must be a number or a Date'],
  ])('%s with %j', async (method, args, message) => {
    await expect(cache[method](...args)).rejects.toThrow(message)
    await expectUntouched()
  })

  test('entries', async () => {
    await expect(cache.entries({ maxAge: 5 }).next()).rejects.toThrow('entries has no option maxAge')
  })

  test('deleteCache', async () => {
    await expect(deleteCache(scene.name, { prefix: 'a:' })).rejects.toThrow('has no option prefix')
    await expectUntouched()
  })
})

describe('any other is warned of once, and the call goes on', () => {
  const tag = { tag: 't' }
  test.each([
    ['set', ['c', 3, tag], true],
    ['setMany', [[['c', 3, tag]]], true],
    ['load', ['c', () => 3, tag], 3],
    ['loadMany', [['c', 'd'], () => [3, 4], tag], [3, 4]],
    ['update', ['c', () => 3, tag], 3],
  ])('%s with tag', async (method, args, result) => {
    expect(await cache[method](...args)).toEqual(result)
    expect(await cache[method](...args)).toEqual(result)
    expect(warnings).toEqual([`tabcache: ${method} ignores the option tag. Did you mean tags?`])
  })

  test.each([
    ['get', ['a:1', { prefix: 'a:' }], 1],
    ['getSync', ['a:1', { prefix: 'a:' }], 1],
    ['getMany', [['a:1'], { prefix: 'a:' }], [1]],
    ['peek', ['a:1', { prefix: 'a:' }], 1],
    ['has', ['a:1', { tag: 't' }], true],
    ['getEntry', ['c', { tag: 't' }], undefined],
    ['peekEntry', ['c', { tag: 't' }], undefined],
    ['mtime', ['c', { maxAge: 5 }], undefined],
    ['keys', [{ ttl: 5 }], ['a:1', 'b:1']],
    ['warm', [['a:1'], { pinned: true }], 1],
    ['delete', ['a:1', { ttl: 5, tags: undefined }], true],
    ['expire', ['a:1', { silent: true }], true],
    ['deleteByTag', ['t', { abortLoads: true }], 2],
    ['clear', [{ signal: new AbortController().signal }], undefined],
    ['transaction', [() => 3, { retries: 2 }], 3],
    ['sync', [{ timeout: 5 }], undefined],
    ['flush', [{ timeout: 5 }], undefined],
    ['close', [{ force: true }], undefined],
    ['stats', [{ reset: true }], expect.any(Object)],
    ['watch', ['a:1', { maxAge: 5 }], expect.any(Object)],
    ['on', ['set', () => {}, { once: true }], expect.any(Function)],
  ])('%s with %j', async (method, args, result) => {
    expect(await cache[method](...args)).toEqual(result)
    const [option] = Object.keys(args.at(-1))
    expect(warnings).toEqual([expect.stringContaining(`${method} ignores the option ${option}.`)])
  })

  test('in a transaction', async () => {
    await cache.transaction(async tx => {
      tx.set('c', await tx.get('a:1', { stale: true }), tag)
      tx.delete('b:1', { silent: true })
    })
    expect(await cache.getMany(['b:1', 'c'])).toEqual([undefined, 1])
    expect(warnings).toEqual([
      'tabcache: tx.get ignores the option stale. Did you mean allowStale?',
      'tabcache: tx.set ignores the option tag. Did you mean tags?',
      'tabcache: tx.delete ignores the option silent.',
    ])
  })

  test('in a bound loader', async () => {
    expect(await cache.bindLoader(() => 3, { prefix: 'a:' })('c')).toBe(3)
    expect(warnings).toEqual([expect.stringContaining('ignores the option prefix')])
  })

  test('in deleteCache', async () => {
    await deleteCache(scene.name, { timeout: 5000 })
    expect(await tab().keys()).toEqual([])
    expect(warnings).toEqual([expect.stringContaining('timeout. Did you mean storageTimeout?')])
  })

  test('in useCached', async () => {
    await shows(
      mount(cache, 'c', () => 3, { signal: AbortSignal.abort() }),
      3,
    )
    expect(warnings).toEqual([expect.stringContaining('ignores the option signal')])
  })
})

test('a name that is no option at all is refused, with the likely one', async () => {
  await expect(cache.set('c', 3, { pin: true })).rejects.toThrow('Did you mean pinned?')
  await expect(cache.set('c', 3, { expiresIn: 5 })).rejects.toThrow('Did you mean ttl?')
  await expect(cache.load('c', String, { force: true })).rejects.toThrow('Did you mean forceRefresh?')
  expect(() => tab({ maxAge: 5 })).toThrow('Did you mean ttl?')
  expect(() => tab({ memory: { max: 5 } })).toThrow('Did you mean maxEntries?')
  expect(() => tab({ disk: { maxSize: 5 } })).toThrow('Did you mean maxBytes?')
})

test('one object shared between load, get and set stays quiet', async () => {
  const shared = {
    ttl: 1000,
    tags: ['t'],
    pinned: true,
    maxAge: 500,
    allowStale: true,
    staleIfError: 5,
    signal: new AbortController().signal,
  }
  await cache.load('c', () => 3, shared)
  await cache.set('d', 4, shared)
  await cache.update('d', value => value + 1, shared)
  await cache.transaction(async tx => tx.set('e', await tx.get('d', shared), shared))
  expect(await cache.get('c', shared)).toBe(3)
  expect(await cache.getMany(['d', 'e'], shared)).toEqual([5, 5])
  expect(warnings).toEqual([])
})

test('what map or an event passes on is not taken for options', async () => {
  expect(await cache.transaction(tx => Promise.all(['a:1', 'b:1'].map(tx.get)))).toEqual([1, 2])
  expect(await cache.purge(new Event('click'))).toBe(0)
  expect(await cache.purge({ type: 'click', preventDefault() {} })).toBe(0)
  await cache.flush(new Event('pagehide'))
  expect(await Promise.all(['a:1', 'c'].map(cache.delete))).toEqual([true, false])
  expect(await Promise.all(['t'].map(cache.deleteByTag))).toEqual([1])
  await Promise.all([scene.name].map(deleteCache))
  expect(warnings).toEqual([])
})
