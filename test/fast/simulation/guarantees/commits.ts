// What a commit may do to the disk, and what an acknowledgement promises of it.
import { storedText } from '../world/disk-state.js'
import { checkTimely, isOwed } from './late-commits.js'
import { checkLockHeld } from './loads.js'
import { covers, must, nameOf } from './ledger.js'

const KEEP_STALE = 7 * 24 * 3_600_000
const LARGEST_VALUE = 40

const bytesOf = entries => [...entries.values()].reduce((sum, entry) => sum + entry.size, 0)

/** Whether one more entry might not have fitted. */
function isTight({ settings: { disk } }, { entries }) {
  return entries.size >= disk.maxEntries || bytesOf(entries) + LARGEST_VALUE > disk.maxBytes
}

/** Whether a write that turned stale at `expires` may have been so for long enough to be swept. */
const maySweep = (ledger, write, expires) => expires <= ledger.clockSince(write.made)[1] - KEEP_STALE

/** The earliest time at which a write may have turned stale, as the tab that made a commit sees it. */
function staleFrom(ledger, write, { tab, at }) {
  // An expiry dates from its call, which may have come before the write and before a jump of the clock.
  const expiries = [...ledger.pendingAt(tab, at), ...ledger.debtsAt(tab, at)]
    .filter(call => call.action === 'expire' && covers(call, write.key, write.tags))
    .map(call => Math.min(call.began.clock, ledger.clockSince(write.made)[0]))
  return Math.min(write.expires, ...expiries)
}

/** A tab that cannot migrate an older version's entry sweeps it in time, pinned or not. */
const maySweepVersion = (ledger, write, tab) =>
  write.tab.version < tab.version && !tab.migrates && maySweep(ledger, write, write.made.clock)

/** Checks the latest version of the disk against the one before. */
export function checkCommit(ledger) {
  const [before, disk] = ledger.disks.slice(-2)
  const { maxEntries, maxBytes } = ledger.settings.disk
  const { entries } = disk
  must(
    entries.size <= maxEntries && bytesOf(entries) <= maxBytes,
    'One budget',
    () =>
      `the disk holds ${entries.size} of ${maxEntries} entries and ${bytesOf(entries)} of ${maxBytes} bytes`,
  )
  const arrivals = []
  for (const [key, entry] of entries) {
    const old = before.entries.get(key)
    // An entry whose page is gone is still listed, and still stands for its write.
    entry.write = ledger.writes.get(entry.value) ?? old?.write
    must(entry.write?.key === key, 'No wrong value', () => `the disk has ${entry.value} under ${key}`)
    const { value, made, tags, pinned, expires } = entry.write
    must(entry.mtime === made.clock, 'One age', () => `${nameOf(value)} has mtime ${entry.mtime} on disk`)
    const intact = entry.size === value.length && entry.pinned === pinned && `${entry.tags}` === `${tags}`
    must(entry.write.persist, 'Memory only', () => `the disk holds ${nameOf(value)}`)
    must(
      intact && entry.version === entry.write.tab.version && (entry.expired || entry.expires === expires),
      'No wrong value',
      () => JSON.stringify(entry),
    )
    if (entry.write !== old?.write) arrivals.push(entry.write)
    else must(entry.expired || !old.expired, 'No resurrection', () => `${nameOf(value)} is fresh again`)
  }
  for (const write of arrivals) checkArrival(ledger, write, before, disk)
  for (const call of new Set(arrivals.map(write => write.call))) checkWhole(ledger, call, ledger.version)
  for (const [key, old] of before.entries) {
    const entry = entries.get(key)
    if (entry?.write !== old.write) old.write.left = ledger.version
    if (old.value !== undefined && entry?.value === undefined && disk.tab) checkDeparture(ledger, old, disk)
  }
}

function checkArrival(ledger, write, before, disk) {
  const { tab, at } = disk
  const { key, call, tags } = write
  const says = why => () => `${tab.name} stored ${nameOf(write.value)} ${why}`
  must(write.tab === tab && call.writes.includes(write), 'All or nothing', says('from an abandoned run'))
  // A clear on a full disk leaves no row, and so no trace of a commit whose acknowledgement was lost.
  const { quota, lostAfterCommit } = ledger.world.counts
  if (write.landed && !call.ended && before.entries.size === 0 && quota && lostAfterCommit)
    Object.assign(write, { landed: undefined, left: undefined })
  must(!write.landed, 'No resurrection', says(`again, after it left the disk at ${write.left}`))
  must(!call.refused, 'All or nothing', says('though it was refused'))
  write.landed = ledger.version
  checkTimely(ledger, write, disk)
  if (write.loader) checkLockHeld(ledger, write.loader)
  const replaced = before.entries.get(key)?.write
  if (!call.conditional) {
    const later = other => other.tab === tab && !other.conditional && other.began.tick > call.began.tick
    const overtaking = ledger.changes.find(other => later(other) && other.ok && covers(other, key, tags))
    must(!overtaking && !(replaced && later(replaced.call)), 'One order', says('out of call order'))
    return
  }
  for (const { key, began, value, tags } of call.premises) {
    const seen = ledger.writeOf(value)
    const current = before.entries.get(key)?.write
    if (current?.landed > began.version && current.tab !== tab && current.call.action !== 'load')
      must(false, call.rule, says(`over ${nameOf(current.value)}`))
    if (call.action === 'transact' && seen?.landed && current?.landed > seen.landed)
      must(false, call.rule, says(`from ${nameOf(value)}, which ${nameOf(current.value)} had replaced`))
    for (const other of ledger.changes) {
      if (other === call || other.action === 'load' || !covers(other, key, tags)) continue
      // Another tab's change may be acknowledged after this commit, and is then checked against it.
      const between =
        other.tab === tab
          ? other.began.tick > began.tick && other.ok && other.ended.tick < at.tick && !other.conditional
          : other.ok && other.version > began.version
      must(!between, call.rule, says(`after ${other.tab.name} ${other.label}`))
    }
  }
}

/** Each of a call's values is on disk, or was evicted or overwritten in that same commit. */
function checkWhole(ledger, call, version) {
  const disk = ledger.disks[version]
  // A commit may land after its calls have timed out, and a load's after `close()` has rejected it.
  const late = ledger.debtsAt(call.tab, disk.at).filter(other => !call.ok || other.action === 'load')
  const batch = [...ledger.pendingAt(call.tab, disk.at), ...late]
  for (const write of call.writes) {
    const overwrites = other =>
      other !== call &&
      other.action !== 'expire' &&
      (other.conditional || call.conditional || other.began.tick > call.began.tick) &&
      covers(other, write.key, write.tags)
    const swept = maySweep(ledger, write, staleFrom(ledger, write, disk))
    const evicted = !write.pinned && !disk.entries.has(write.key) && (swept || isTight(ledger, disk))
    // An owed write gives way, key by key, to what other tabs have done meanwhile, and to its own tab's later calls.
    const isInTheWay = other =>
      (other.tab !== call.tab && covers(other, write.key, write.tags)) || overwrites(other)
    const gaveWay = isOwed(write) && ledger.changes.some(isInTheWay)
    must(
      write.landed || !write.persist || evicted || gaveWay || batch.some(overwrites),
      'Acknowledged means committed',
      () => `${nameOf(write.value)} of ${call.tab.name} ${call.label} is not on disk at ${version}`,
    )
  }
}

/** A value leaves the disk only because a call asked for it, or for room. */
function checkDeparture(ledger, { key, write, pinned, expires }, disk) {
  const { tab, at } = disk
  const reaches = call => call.action !== 'expire' && covers(call, key, write.tags)
  if (ledger.pendingAt(tab, at).some(reaches) || maySweepVersion(ledger, write, tab)) return
  const spares = debt => write.tab !== tab && write.made.clock > debt.ended.clock && !ledger.jumps.length
  // A key's failed changes take effect as one: the strongest of them, at the time of the last.
  const debts = ledger.debtsAt(tab, at).filter(debt => covers(debt, key, write.tags))
  if (debts.some(reaches) && !debts.every(spares)) return
  const swept = maySweep(ledger, write, Math.min(expires, staleFrom(ledger, write, disk)))
  // A page that holds a deleted value goes even if it cannot be read, and its other values with it.
  if (disk.readFailed && !pinned) return
  // A full disk gives up whole pages, and has no room to say so in the journal.
  const forRoom = disk.entries.has(key) ? tab.metQuota : swept || isTight(ledger, disk)
  must(
    !pinned && forRoom,
    'Acknowledged means committed',
    () => `${tab.name} took ${nameOf(write.value)} off the disk for no reason`,
  )
}

/** A change has resolved as committed, so its tab's latest commit must hold it. */
export function checkAcknowledged(ledger, call) {
  const { tab, version, label } = call
  const says = why => () => `${tab.name} ${label} was acknowledged, but ${why}`
  must(version > call.began.version, 'Acknowledged means committed', says('the tab committed nothing'))
  checkWhole(ledger, call, version)
  const disk = ledger.disks[version]
  const batch = ledger.pendingAt(tab, disk.at)
  const follows = ({ call: other, made, landed }) =>
    other === call ||
    (other.action === 'load' && other.tab === tab && landed === version) ||
    (batch.includes(other) && (call.conditional || other.conditional || made.tick > call.began.tick))
  for (const { key, value, write, expired } of disk.entries.values()) {
    if (value === undefined || !covers(call, key, write.tags) || follows(write)) continue
    must(
      call.action === 'expire' && expired,
      'Acknowledged means committed',
      says(`${nameOf(value)} remains`),
    )
  }
  for (const write of ledger.writes.values()) {
    if (!(write.landed > version) || !write.call.conditional || write.tab === tab) continue
    const overrun = write.call.premises.some(
      each => each.began.version < version && covers(call, each.key, each.tags),
    )
    must(!overrun, write.call.rule, says(`${write.tab.name} stored ${nameOf(write.value)} over it`))
  }
  if (call.action === 'delete') checkGone(ledger, call, batch, says)
}

/** A `set` with `persist: false` resolves `false` whatever happens, so this holds only while storage has worked. */
export function checkMemoryOnly(ledger, call) {
  const { tab, label, began } = call
  must(!call.ok, 'Memory only', () => `${tab.name} ${label} resolved true`)
  if (ledger.hasStorageFailed) return
  ledger.world.count('memoryOnly')
  for (const { key } of call.writes) {
    const older = ledger.disks.at(-1).entries.get(key)?.write
    must(
      !(older?.landed <= began.version),
      'Memory only',
      () => `${tab.name} ${label} left ${nameOf(older.value)} on disk`,
    )
  }
}

function checkGone(ledger, call, batch, says) {
  const text = storedText(ledger.disks.at(-1).stores)
  const touched = key =>
    [...batch, ...ledger.debtsAt(call.tab, call.ended)].some(
      other => other !== call && other.scope?.keys?.includes(key),
    )
  for (const { key, write } of ledger.disks[call.version - 1].entries.values()) {
    // A value that was replaced on the way may linger.
    if (!covers(call, key, write.tags) || (!call.scope.keys && touched(key))) continue
    must(!text.includes(`"${write.value}"`), 'Deleted is gone', says(`a row holds ${nameOf(write.value)}`))
  }
  if (!call.scope.all) return
  const cleared = storedText(ledger.disks[call.version].stores)
  const named = key =>
    batch.some(
      other =>
        other.began.tick > call.began.tick && (other.scope.keys?.includes(key) || other.scope.prefix === key),
    )
  for (const { key, value, landed } of ledger.writes.values()) {
    must(
      !(landed < call.version && text.includes(`"${value}"`)),
      'Deleted is gone',
      says(`a row holds ${value}`),
    )
    if (typeof key === 'string' && !named(key) && !batch.some(other => other.conditional))
      must(!cleared.includes(`"${key}"`), 'Deleted is gone', says(`a row names ${key}`))
  }
}
