import { expect, test } from 'vitest'
import { TagIndex } from '../../../src/util/tag-index.js'

// A tag's members move from an array to a set past 16.
test.each([1, 16, 17, 40])('keeps %i members of a tag in the order of their adding', count => {
  const index = new TagIndex()
  const members = Array.from({ length: count }, (_, i) => i)
  for (const member of members) index.add(member, ['red'])
  expect(index.under(['red'])).toEqual(members)
  index.delete(0, ['red'])
  index.add(0, ['red'])
  expect(index.under(['red'])).toEqual([...members.slice(1), 0])
  for (const member of members) index.delete(member, ['red'])
  expect(index.under(['red'])).toEqual([])
})

test('gives a member of several tags once', () => {
  const index = new TagIndex()
  index.add('a', ['red', 'blue'])
  index.add('b', ['blue'])
  expect(index.under(['red', 'blue', 'red', 'unknown'])).toEqual(['a', 'b'])
})

test('a delete takes one member from the tags that it names, and nothing else', () => {
  const index = new TagIndex()
  index.add('a', ['red', 'blue'])
  index.add('b', ['red'])
  index.delete('a', ['red'])
  index.delete('stranger', ['red', 'unknown'])
  expect([index.under(['red']), index.under(['blue'])]).toEqual([['b'], ['a']])
})

test('members can be deleted while a result is walked', () => {
  const index = new TagIndex()
  for (const member of ['a', 'b', 'c']) index.add(member, ['red'])
  for (const member of index.under(['red'])) index.delete(member, ['red'])
  expect(index.under(['red'])).toEqual([])
})
