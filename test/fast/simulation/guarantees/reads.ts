// What a read may answer. A read is `{ tab, label, key, began, floor, checked }`, with `stale` if it takes stale
// values too, and `late` if it may answer as of any moment until it ends. A load's has `grace`, the
// ms for which a stale value may stand in.
import { canRead, formIn } from '../stored-form.js'
import { isOwed } from './late-commits.js'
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
export function precedes(write, change) {
  if (write.call === change) return false
  // A transaction takes its place in the order when it commits.
  if (write.tab === change.tab && !change.conditional && write.call.action !== 'transact')
    return write.made.tick < change.began.tick
  if (write.landed === undefined) return write.call.ended?.tick < change.began.tick
  return write.landed <= change.began.version || write.landed < change.version
}

/**
 * A failed change has no place in the order, so the clock decides whether another tab wrote after it. An owed write,
 * with the failed writes that it stands for, gives way to any that its tab had not seen.
 */
export function isSpared(ledger, write, change) {
  if ((change.ok && !change.unjournaled) || write.tab === change.tab) return false
  const givesWay = call =>
    call.tab === change.tab &&
    call.began.tick >= change.began.tick &&
    call.writes.some(owed => owed.key === write.key && isOwed(owed)) &&
    !(write.landed <= call.knew)
  const isWrite = change.action === 'set' || change.action === 'load'
  return write.made.clock > change.began.clock || (isWrite && ledger.changes.some(givesWay))
}

export function checkValue(ledger, read, value) {
  const { tab, key, label, began } = read
  const write = ledger.writeOf(value)
  const says = why => () => `${tab.name} ${label} gave ${nameOf(value)}, ${why}`
  must(write?.key === key, 'No wrong value', says('which was never written to that key'))
  must(
    canRead(tab, write) && value === formIn(tab, write),
    'No wrong value',
    says(`to version ${tab.version}`),
  )
  const own = write.tab === tab
  const { call } = write
  must(own || write.landed, 'One order', says('which another tab has not committed'))
  must(!(call.refused && call.ended.tick < began.tick), 'Read your writes', says('which was refused'))
  if (own && !call.conditional && !read.late)
    must(write.made.tick < began.tick, 'Read your writes', says('which was set after the read'))
  if (call.action === 'transact' && !write.landed)
    must(
      (call.ok || call.inMemory) && call.writes.includes(write),
      'All or nothing',
      says('which is not committed'),
    )

  // A value held in memory only takes its place in the order when its call ends, even if a commit of it landed.
  const unsaved = own && !(call.ok && write.landed && !call.unjournaled)
  const placed = unsaved && call.action !== 'transact' ? { ...write, landed: undefined } : write
  const { grace = 0 } = read
  // A tab dates an expiry from when it hears of it, unless the disk has the time.
  const isUndated = change => unsaved || !change.ok || change.unjournaled || ledger.jumps.length > 0
  const isInGrace = change => grace > 0 && (isUndated(change) || began.clock <= change.ended.clock + grace)
  const outdates = change =>
    precedes(placed, change) && !(change.action === 'expire' && (read.stale || isInGrace(change)))
  for (const change of ownChanges(ledger, read, write.tags)) {
    const spared = change.ended && isSpared(ledger, write, change)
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
    if (beforeConnecting && (ledger.jumps.length || ledger.wiped)) continue
    must(!outdates(change), 'One order', says(`after ${change.tab.name} ${change.label}`))
  }

  // What was written while a load waited is as new as its own result would be, whatever its lifetime.
  if (!read.stale && !(read.load && !(write.landed <= began.version) && !(call.ended?.tick < began.tick)))
    must(ledger.clockSince(began)[0] < write.expires + grace, 'One age', says('which is past its ttl'))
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
  if (last?.ok === false && last.ended.tick < began.tick) checkKept(ledger, read, last, writeMayBeStale)
  // While the disk is down a set fails at once, and memory may have no room for it.
  if (ledger.troubled(tab, began) || tab.undecodedAt.get(key) >= began.step) return
  const isBehindIt = write =>
    write.tab === tab &&
    write.key === key &&
    write.call.options?.writeBehind &&
    write.made.tick > pending.made.tick
  if (pending && !read.late && !pending.landed)
    must(
      [pending, ...[...ledger.writes.values()].filter(isBehindIt)].some(writeMayBeStale),
      'Read your writes',
      says(`after its own ${last.label}`),
    )
  if (read.memoryOnly) return

  const hiding = [
    ...ledger.pendingAt(tab, began),
    ...ledger.pendingAt(tab, asOf),
    // A batch's loader runs some time after the look that missed.
    ...ledger.changes.filter(
      call => call.tab === tab && call.began.tick > began.tick && call.ended?.tick < asOf.tick,
    ),
    ...ledger.debtsAt(tab, asOf),
  ]
  // A load hides nothing until it has a result, nor ever from itself.
  const hides = call =>
    !(call.action === 'load' && (!call.writes.length || call.read?.began === began)) &&
    covers(call, key, allTags) &&
    (call.action !== 'set' ||
      call.ok === false ||
      !call.writes[0].persist ||
      call.writes.some(writeMayBeStale))
  if (hiding.some(hides)) return

  for (let version = read.floor; version <= ledger.version; version++) {
    const entry = ledger.disks[version].entries.get(key)
    // Memory may still hold a stale value, but absence is learnt from the disk.
    const stale = entry && (mayBeStale(entry.mtime, entry.expires) || (entry.expired && !read.stale))
    const isAbsent = entry?.value === undefined || !canRead(tab, entry.write)
    if (stale || (isAbsent && version >= began.version)) return ledger.raiseFloor(tab, key, version)
  }
  const unsaved = [...ledger.writes.values()].filter(
    write => write.tab === tab && write.key === key && !write.landed,
  )
  const expiredHere = ledger.changes.some(
    call => call.tab === tab && call.action === 'expire' && covers(call, key, allTags),
  )
  must(
    unsaved.some(
      write =>
        (!write.call.ok || !write.persist) && !write.call.refused && (expiredHere || writeMayBeStale(write)),
    ),
    'Acknowledged means committed',
    says('though the disk held a fresh value throughout'),
  )
}

/** A value that is held in memory only stays there while it has room, and nothing else touches its key. */
function checkKept(ledger, { tab, key, label }, call, mayBeStale) {
  const write = call.writes.find(each => each.key === key)
  if (!write || mayBeStale(write) || !tab.hasAmpleMemory || tab.closing) return
  const { allTags } = ledger.settings
  const touches = other =>
    other !== call &&
    covers(other, key, allTags) &&
    (other.tab !== tab || other.conditional || other.began.tick > call.began.tick)
  // A notice of a large commit, to a tab that cannot read it, says only that anything may have changed.
  const lostTrack = tab.resetAt >= call.began.step || ledger.world.counts.quota || write.landed
  must(
    lostTrack || ledger.changes.some(touches),
    'Read your writes',
    () => `${tab.name} ${label} missed ${nameOf(write.value)}, which it held in memory only`,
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
  const { made } = ledger.writeOf(entry.value)
  must(
    entry.mtime === made.clock,
    'One age',
    () => `${read.label} gave mtime ${entry.mtime}, not ${made.clock}`,
  )
}
