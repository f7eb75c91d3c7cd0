import { describe, expect, test } from 'vitest'
import { Outbox } from '../../../src/cache/view/outbox.js'
import { isExpired } from '../../../src/disk/model.js'
import { item, meta } from './support.js'

const NOW = 100_000
const RED = { tags: ['red'] }

function open() {
  const outbox = new Outbox(() => NOW)
  const set = (value, fields, shown = true) =>
    outbox.add({ items: [item('k', value, fields)], invalidations: [] }, shown)[0]
  const invalidate = (action, scope) =>
    outbox.add({ items: [], invalidations: [{ action, time: 0, ...scope }] }, true)[0]
  const owe = layer => outbox.owe(layer, 0, -Infinity)
  return { outbox, set, invalidate, owe }
}

describe('queued changes', () => {
  test('lie over the settled value in call order, up to the turn of a read', () => {
    const { outbox, set, invalidate } = open()
    set('first')
    invalidate('delete', { all: true })
    set('second')
    const seen = [0, 1, 2, 3].map(turn => outbox.over('k', item('k', 'settled'), turn))
    expect(seen.map(each => each && each.value)).toEqual(['settled', 'first', null, 'second'])
  })

  test('are taken back by being removed', () => {
    const { outbox, set } = open()
    const [first, second] = [set('first'), set('second')]
    outbox.remove(second)
    outbox.remove(second)
    expect(outbox.over('k', undefined).value).toBe('first')
    outbox.remove(first)
    expect([outbox.over('k', undefined), outbox.isEmpty, [...outbox.keys()]]).toEqual([undefined, true, []])
  })

  test('that are hidden change no read, but count as changing the key', () => {
    const { outbox, set } = open()
    set('hidden', {}, false)
    expect(outbox.over('k', undefined)).toBeUndefined()
    expect([outbox.isChanging(meta('k')), outbox.isChanging(meta('other'))]).toEqual([true, false])
  })

  test('leave it to the disk when a tag removes a settled value, since its entry may have other tags', () => {
    const { outbox, set, invalidate } = open()
    invalidate('delete', RED)
    expect(outbox.over('k', item('k', 'settled', RED))).toBeUndefined()
    expect([outbox.overDisk(meta('k', RED)), outbox.overDisk(meta('k'))]).toEqual([undefined, meta('k')])
    set('own', RED)
    invalidate('delete', RED)
    expect(outbox.over('k', undefined)).toBeNull()
  })

  test('show an expiry on a copy of the settled value', () => {
    const { outbox, invalidate } = open()
    const settled = item('k', 'settled')
    invalidate('expire', { keys: ['k'] })
    expect([isExpired(outbox.over('k', settled)), isExpired(settled)]).toEqual([true, false])
  })
})

describe('owed changes', () => {
  test('hide the entries on disk that are no newer, and leave memory alone', () => {
    const { outbox, invalidate, owe } = open()
    owe(invalidate('delete', { keys: ['k'] }))
    const [settled, newer] = [item('k', 'settled'), meta('k', { mtime: NOW })]
    expect([outbox.overDisk(meta('k')), outbox.overDisk(newer)]).toEqual([undefined, newer])
    expect(outbox.over('k', settled)).toBe(settled)
  })

  test('a key that fails again and again owes one layer of each action', () => {
    const { outbox, invalidate, owe } = open()
    for (const action of ['expire', 'delete', 'expire', 'delete']) owe(invalidate(action, { keys: ['k'] }))
    expect([...outbox.owed].map(layer => layer.action)).toEqual(['expire', 'delete'])
  })

  test('by over a thousand tags become one of everything, which keeps the owed values', () => {
    const { outbox, set, invalidate, owe } = open()
    owe(set('owed'))
    for (let tag = 0; tag <= 1000; tag++) owe(invalidate('delete', { tags: [`tag ${tag}`] }))
    expect([outbox.owed.size, outbox.overDisk(meta('other'))]).toEqual([2, undefined])
    expect(outbox.over('k', undefined).value).toBe('owed')
  })

  test('lose their value to a later change by its tag, and still hide the older entry', () => {
    const { outbox, set, invalidate, owe } = open()
    owe(set('owed', RED))
    const later = invalidate('delete', RED)
    expect(outbox.fold(later, true)).toEqual(['k'])
    outbox.remove(later)
    expect([outbox.owedItems.size, outbox.overDisk(meta('k'))]).toEqual([0, undefined])
  })

  test('end when a later write of the key is on disk', () => {
    const { outbox, set, owe } = open()
    owe(set('owed'))
    outbox.fold(set('later'), true)
    expect(outbox.owed.size).toBe(0)
  })
})
