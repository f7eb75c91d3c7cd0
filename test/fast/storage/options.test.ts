import { createStorage, moveIn } from 'tabcache/storage'
import { beforeEach, expect, test, vi } from 'vitest'
import { tab } from '../../support/tabs.js'

let warnings
beforeEach(() => {
  warnings = []
  vi.spyOn(console, 'warn').mockImplementation(message => warnings.push(message))
})

test('an option that is ignored draws one warning, which names the likely one', async () => {
  const cache = tab()
  createStorage(cache, { pin: true })
  const storage = createStorage(cache, { pin: true, maxAge: 5 })
  await storage.setItem('key', 1, { ttl: 5 })
  await moveIn(cache, { keys: () => [], getItem() {}, removeItem() {} }, { prefx: 'a' })
  expect(warnings).toEqual([
    'tabcache: createStorage ignores the option pin. Did you mean pinned?',
    'tabcache: createStorage ignores the option maxAge. Did you mean ttl?',
    'tabcache: storage.setItem ignores the option ttl.',
    'tabcache: moveIn ignores the option prefx. Did you mean prefix?',
  ])
  expect(await storage.getItem('key')).toBe(1)
})

test.each([['clear'], ['keys'], ['entries'], ['length'], ['key', 0], ['iterate', () => {}]])(
  '%s rejects an option that was meant to narrow it',
  async (method, ...args) => {
    const storage = createStorage(tab())
    await storage.setItem('b:1', 1)
    await expect(storage[method](...args, { prefix: 'a:' })).rejects.toThrow(
      `storage.${method} has no option prefix`,
    )
    expect(await storage.keys()).toEqual(['b:1'])
  },
)

test('the calls can be handed to map, and used as event listeners', async () => {
  const storage = createStorage(tab())
  await storage.setItem('a', 1)
  expect(await Promise.all(['a', 'b'].map(storage.getItem))).toEqual([1, null])
  await storage.clear(new Event('click'))
  expect([await storage.keys(), warnings]).toEqual([[], []])
})

test.each([['a:'], [['a:1']], [/^a:/]])('the filter %o is refused', async filter => {
  const storage = createStorage(tab())
  await storage.setItem('b:1', 1)
  for (const method of ['clear', 'keys', 'entries', 'length']) {
    await expect(storage[method](filter)).rejects.toThrow('A filter must be left out')
  }
  expect(await storage.keys()).toEqual(['b:1'])
})

test("a callback in localForage's manner draws a warning, and the call goes on", async () => {
  const [storage, callback] = [createStorage(tab()), () => {}]
  await storage.setItem('a', 1, callback)
  expect(await storage.keys(callback)).toEqual(['a'])
  expect(warnings).toEqual([
    'tabcache: storage.setItem ignores the option callback.',
    'tabcache: storage.keys ignores the option callback.',
  ])
})
