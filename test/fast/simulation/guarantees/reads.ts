// What a read may answer. A read is `{ tab, label, key, began, floor, checked }`, with `stale` if it takes stale
// values too, and `late` if it may answer as of any moment until it ends.
import { covers, must, nameOf } from './ledger.js'

/** An entry written further ahead of the clock than this is stale. */
const CLOCK_SLACK = 60_000

export function beginRead(ledger, tab, label, key, fields) {
  const began = ledger.moment()
  return { tab, label, key, began, floor: ledger.floorOf(tab, key), checked: tab.checked, ...fields }
}

/** The tab's own plain changes to a key that were called before the read. */
const ownChanges = (ledger, { tab, key, began }, tags) =>
  ledger.changes.filter(
    call => call.tab === tab && !call.conditional && call.began.tick < began.tick && covers(call, key, tags),
  )

/** Whether a write was, beyond doubt, made before a change. */
function precedes(write, change) {
  if (write.call === change) return false
  // A transaction takes its place in the order when it commits.
  if (write.tab === change.tab && !change.conditional && write.call.action !== 'transact')
    return write.made.tick < change.began.tick
  if (write.landed === undefined) return write.call.ended?.tick < change.began.tick
  return write.landed <= change.began.version || write.landed < change.version
}

/** A failed change has no place in the order, so the clock decides whether another tab wrote after it. */
export const isSpared = (write, change) =>
  (!change.ok || change.unjournaled) && write.tab !== change.tab && write.made.clock > change.began.clock

export function checkValue(ledger, read, value) {
  const { tab, key, label, began } = read
  const write = ledger.writes.get(value)
  const says = why => () => `${tab.name} ${label} gave ${nameOf(value)}, ${why}`
  must(write?.key === key, 'No wrong value', says('which was never written to that key'))
  const own = write.tab === tab
  const { call } = write
  must(own || write.landed, 'One order', says('which another tab has not committed'))
  if (own && !call.conditional && !read.late)
    must(write.made.tick < began.tick, 'Read your writes', says('which was set after the read'))
  if (call.action === 'transact' && !write.landed)
    must(call.ok && call.writes.includes(write), 'All or nothing', says('which is not committed'))

  // A value held in memory only takes its place in the order when its call ends, even if a commit of it landed.
  const unsaved = own && !(call.ok && write.landed && !call.unjournaled)
  const placed = unsaved && call.action !== 'transact' ? { ...write, landed: undefined } : write
  const outdates = change => (change.action !== 'expire' || !read.stale) && precedes(placed, change)
  for (const change of ownChanges(ledger, read, write.tags)) {
    const spared = change.ended && isSpared(write, change)
    must(spared || !outdates(change), 'Read your writes', says(`after its own ${change.label}`))
  }

  // Only a look at the disk that succeeded can outdate such a value.
  const floor = unsaved ? Math.min(read.floor, read.checked) : read.floor
  if (!unsaved)
    must(
      !(write.left <= floor),
      'One order',
      says(`which left the disk at ${write.left}; it knew of ${floor}`),
    )
  for (const change of ledger.changes) {
    if (!(change.version <= floor) || !covers(change, key, write.tags)) continue
    // Only the clock can put another tab's write after one that failed here.
    const isLater = each => each.key === key && each.made.clock > call.ended?.clock && !ledger.jumps.length
    if (unsaved && change.tab !== tab && change.writes.length && !change.writes.some(isLater)) continue
    // So it is for changes made before the tab first connected, of which cleared site data leaves no trace.
    const beforeConnecting = unsaved && !(tab.connected?.version < change.version)
    if (beforeConnecting && (ledger.jumps.length || ledger.world.counts.clearSiteData)) continue
    must(!outdates(change), 'One order', says(`after ${change.tab.name} ${change.label}`))
  }

  // What was written while a load waited is as new as its own result would be, whatever its lifetime.
  if (!read.stale && !(read.load && !(write.landed <= began.version) && !(call.ended?.tick < began.tick)))
    must(ledger.clockSince(began)[0] < write.expires, 'One age', says('which is past its ttl'))
  if (write.landed && !own) ledger.raiseFloor(tab, key, write.landed)
}

export function checkMiss(ledger, read) {
  const { tab, key, label, began } = read
  const says = why => () => `${tab.name} ${label} missed, ${why}`
  const [earliest, latest] = ledger.clockSince(began)
  const mayBeStale = (mtime, expires) =>
    !read.stale && (expires <= latest || (expires < Infinity && mtime > earliest + CLOCK_SLACK))
  const writeMayBeStale = write => mayBeStale(write.made.clock, write.expires)
  const { allTags } = ledger.settings
  const asOf = read.late ? ledger.moment() : began

  // A set that has not reached the disk can be hidden by nothing but the tab's own later calls.
  const last = ownChanges(ledger, { ...read, began: asOf }, allTags).at(-1)
  const pending = last?.action === 'set' && !last.ended && last.writes.find(write => write.key === key)
  // While the disk is down a set fails at once, and memory may have no room for it.
  if (ledger.troubled(tab, began)) return
  if (pending && !read.late && !pending.landed)
    must(writeMayBeStale(pending), 'Read your writes', says(`after its own ${last.label}`))
  if (read.memoryOnly) return

  const hiding = [
    ...ledger.pendingAt(tab, began),
    ...ledger.pendingAt(tab, asOf),
    ...ledger.debtsAt(tab, asOf),
  ]
  const hides = call =>
    covers(call, key, allTags) &&
    (call.action !== 'set' || call.ok === false || call.writes.some(writeMayBeStale))
  if (hiding.some(hides)) return

  for (let version = read.floor; version <= ledger.version; version++) {
    const entry = ledger.disks[version].entries.get(key)
    // Memory may still hold a stale value, but absence is learnt from the disk.
    const stale = entry && (mayBeStale(entry.mtime, entry.expires) || (entry.expired && !read.stale))
    if (stale || (entry?.value === undefined && version >= began.version))
      return ledger.raiseFloor(tab, key, version)
  }
  const unsaved = [...ledger.writes.values()].filter(
    write => write.tab === tab && write.key === key && !write.landed,
  )
  const expiredHere = ledger.changes.some(
    call => call.tab === tab && call.action === 'expire' && covers(call, key, allTags),
  )
  must(
    unsaved.some(write => !write.call.ok && (expiredHere || writeMayBeStale(write))),
    'Acknowledged means committed',
    says('though the disk held a fresh value throughout'),
  )
}

export function checkRead(ledger, read, value) {
  if (value === undefined) checkMiss(ledger, read)
  else checkValue(ledger, read, value)
}

export function checkEntry(ledger, read, entry) {
  // A read that misses memory sees every commit acknowledged before it began.
  const floor = entry?.tier === 'disk' ? read.began.version : read.floor
  checkRead(ledger, { ...read, floor, stale: entry?.stale ?? true }, entry?.value)
  if (!entry) return
  const { made } = ledger.writes.get(entry.value)
  must(
    entry.mtime === made.clock,
    'One age',
    () => `${read.label} gave mtime ${entry.mtime}, not ${made.clock}`,
  )
}
