// Notices from a context that cannot go on.
import { describe, expect, test, vi } from 'vitest'
import { answer, pageTab, tab, until } from '../../support/tabs.js'

describe('a delete that was acknowledged straight after another commit', () => {
  /** Another tab holds the key in memory. */
  async function readerOfKey(writer) {
    const reader = tab()
    await writer.set('k', 'old')
    await writer.flush()
    await reader.warm(['k'])
    expect(reader.stats().memory.entries).toBe(1)
    return reader
  }
  // A hit would count as a use, and the commit of that would catch up.
  const expectForgotten = reader => until(async () => expect(await reader.peek('k')).toBeUndefined())

  test('reaches other tabs though the page was suspended as it committed', async () => {
    const [writer, send] = pageTab()
    const reader = await readerOfKey(writer)
    const { commit } = IDBTransaction.prototype
    vi.spyOn(IDBTransaction.prototype, 'commit').mockImplementationOnce(function () {
      commit.call(this)
      queueMicrotask(() => {
        send('pagehide', { persisted: true })
        void writer.set('scroll', 1)
      })
    })
    try {
      expect(await writer.delete('k')).toBe(true)
      await expectForgotten(reader)
    } finally {
      send('pageshow')
      await writer.close()
    }
  })

  test("reaches other tabs though the writer's next transaction gets no answer", async () => {
    const writer = tab({ storageTimeout: 50_000 })
    const reader = await readerOfKey(writer)
    expect(await writer.delete('k')).toBe(true)
    const { getAll } = IDBObjectStore.prototype
    let answerLate
    vi.spyOn(IDBObjectStore.prototype, 'getAll').mockImplementationOnce(function (...args) {
      const held = new IDBRequest()
      const result = answer(getAll.apply(this, args))
      answerLate = async () => Object.assign(held, { result: await result, readyState: 'done' }).onsuccess({})
      return held
    })
    const read = writer.get('absent')
    try {
      await expectForgotten(reader)
    } finally {
      await answerLate()
      await read
    }
  })
})
