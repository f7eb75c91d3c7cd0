import { expect, test } from 'vitest'
import { reduce } from '../../../src/cache/observing/picture.js'
import { invalidation, write } from './support.js'

const shown = value => (value === undefined ? undefined : { value, tags: [] })
const changed = change => ({ type: 'changed', change })
const read = value => ({ type: 'read', shown: shown(value) })
const loaded = value => ({ type: 'loaded', shown: shown(value) })
const [asked, automatic] = ['asked', 'automatic'].map(load => ({ type: 'started', load }))
const [deleted, expired, replaced] = ['delete', 'expire', 'replace'].map(action =>
  changed(invalidation(action, { keys: ['k'] })),
)
const written = changed(write('k'))
const connected = changed({ type: 'connection', scope: { all: true }, origin: 'remote' })
const failed = { type: 'failed', error: new Error('offline') }

const SHOWING_OLD = {
  shown: shown('old'),
  error: undefined,
  load: 'none',
  sinceLoad: 'nothing',
  isDoubted: false,
}
// Each step is given a frozen picture, so that one which edits it throws.
const after = happenings =>
  happenings.reduce((picture, happening) => reduce(Object.freeze(picture), happening), SHOWING_OLD)

test.each([
  ['a load shows its result', [asked, loaded('new')], 'new', 'none'],
  ['the old value stays while it runs', [asked], 'old', 'asked'],
  ['a value that was only evicted stays', [read(undefined)], 'old', 'none'],
  ['a replaced value stays until it is read', [replaced], 'old', 'none'],
  ['and goes if the cache then has nothing', [replaced, read(undefined)], undefined, 'none'],
  ['an expiry keeps the value, and makes a load due', [expired], 'old', 'due'],
  ['a deletion calls off a load that is due', [expired, deleted], undefined, 'none'],
  ['and one that nobody asked for', [automatic, deleted], undefined, 'none'],
  ['but not one that was asked for', [asked, deleted], undefined, 'asked'],
  ['whose result is not shown', [asked, deleted, loaded('deleted')], undefined, 'none'],
  ['a load after a deletion is shown', [deleted, asked, loaded('new')], 'new', 'none'],
  [
    'a write that has been read wins over a load',
    [asked, written, read('set'), loaded('new')],
    'set',
    'none',
  ],
  [
    'a write that could not be read does not',
    [asked, written, read(undefined), loaded('new')],
    'new',
    'none',
  ],
  ['the first connection overtakes no load', [asked, connected, loaded('new')], 'new', 'none'],
  ['a failure keeps the value', [asked, failed], 'old', 'none'],
])('%s', (_, happenings, value, load) => {
  expect(after(happenings)).toMatchObject({ shown: shown(value), load })
})

test('an error stands until the next load or value', () => {
  const errors = [read(undefined), asked, read('set')].map(next => after([asked, failed, next]).error)
  expect(errors).toEqual([failed.error, undefined, undefined])
})
