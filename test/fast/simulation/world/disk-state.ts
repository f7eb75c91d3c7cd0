// What the rows say, worked out from nothing after every commit. Only the row decoders are the product's.
import { decodeChunk, decodeCommit, HEAD } from '../product.js'
import { rowId } from './idb-types.js'

/** Bits of an entry's flags, which the storage format fixes. */
const PINNED = 1
const EXPIRED = 4

const decoded = new WeakMap()
const once = (row, decode) => decoded.get(row) ?? decoded.set(row, decode(row)).get(row)

export const rowOf = (stores, store, key) => stores?.[store].get(rowId(key))?.row

/** Every row, as text to search. */
export function storedText(stores = {}) {
  let text = ''
  for (const name in stores) for (const each of stores[name].values()) text += once(each, JSON.stringify)
  return text
}

/** The entries by key. One whose page is gone has no `value`. */
export function readDisk(stores) {
  const head = rowOf(stores, 'journal', HEAD)
  const listed = new Map()
  const list = entry => listed.set(entry.key, entry)
  for (let index = 0; index < head?.chunks; index++)
    once(rowOf(stores, 'chunks', [head.checkpoint, index]), decodeChunk)[0].forEach(list)
  for (let position = head?.checkpoint + 1; rowOf(stores, 'journal', position); position++) {
    const commit = once(rowOf(stores, 'journal', position), row => decodeCommit(row, position))
    for (const { key } of commit.removed) listed.delete(key)
    commit.amended.forEach(list)
    commit.written.forEach(list)
  }
  const entries = new Map()
  for (const { key, page, mtime, expires, size, tags, flags, version } of listed.values()) {
    const { keys = [], values = [] } = rowOf(stores, 'pages', page) ?? {}
    const [pinned, expired] = [!!(flags & PINNED), !!(flags & EXPIRED)]
    entries.set(key, {
      key,
      value: values[keys.indexOf(key)],
      page,
      mtime,
      expires,
      size,
      version,
      tags,
      pinned,
      expired,
    })
  }
  return entries
}

/** Whether the rows hold the commit that a message names. */
export const holdsCommit = (stores, [identity, position]) =>
  rowOf(stores, 'journal', HEAD)?.identity === identity && !!rowOf(stores, 'journal', position)

/** Names the maintenance that a commit did, so that tests can show that it really occurs. */
export function maintenanceIn(before, after) {
  const [oldHead, head] = [before, after].map(stores => rowOf(stores, 'journal', HEAD))
  if (!head || head.identity !== oldHead?.identity) return undefined
  if (head.checkpoint > oldHead.checkpoint) return head.chunks > 1 ? 'checkpoint' : 'smallCheckpoint'
  const added = [...after.journal.values()].find(({ key }) => !before.journal.has(rowId(key)) && key > 0)
  const commit = added && once(added.row, row => decodeCommit(row, added.key))
  // Values also move out of a page that holds a deleted one, and an expiry amends without moving.
  const onlyMoves = commit?.amended.length && !commit.removed.length && !commit.fenced.length
  return onlyMoves ? 'compaction' : undefined
}
