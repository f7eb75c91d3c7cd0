// When a loader may run, how long a load may wait, and whose result it may take.
import { covers, must, nameOf } from './ledger.js'
import { checkMiss, checkValue } from './reads.js'

/** Ample time, in ms, for the storage and lock round trips of one load. */
const ROUND_TRIPS = 700

const overlaps = (call, moment) => !(call.ended?.tick < moment.tick)

/** Whether locks and storage have worked so far, which is when duplicate work is promised to be saved. */
function isOrderly({ world }) {
  const disorder = [
    'lateLock',
    'refusedLock',
    'freeze',
    'stall',
    'lateOpen',
    'hangingOpen',
    'quota',
    'clearSiteData',
  ]
  return disorder.every(name => !world.counts[name])
}

/** A loader is `{ call, key, tags, began, ended, duration }`. */
export function checkLoaderStart(ledger, loader, read) {
  const { call, key } = loader
  if (!call.forced) checkMiss(ledger, read)
  if (!isOrderly(ledger) || ledger.troubled(call.tab, call.began)) return
  const { lockTimeout, allTags } = ledger.settings
  const rivals = ledger.loaders.filter(
    other => other !== loader && other.key === key && overlaps(other, call.began),
  )

  const allowed = rivals.reduce((sum, other) => sum + Math.min(other.duration, lockTimeout), ROUND_TRIPS)
  const waited = loader.began.time - call.began.time
  must(waited <= allowed, 'One load', () => `${call.tab.name} ${call.label} waited ${waited} ms for its turn`)

  for (const rival of rivals) {
    const { tab, began } = rival.call
    if (rival.ended || rival.signal.aborted || tab.dead || ledger.troubled(tab, began)) continue
    if (tab !== call.tab && !(tab.hasLocks && call.tab.hasLocks)) continue
    const since = began.tick < call.began.tick ? began : call.began
    const stuck = ledger.calls.some(
      other =>
        other.action === 'load' &&
        covers(other, key) &&
        overlaps(other, since) &&
        loader.began.time - other.began.time >= lockTimeout,
    )
    const changed = ledger.changes.some(
      other =>
        covers(other, key, allTags) &&
        (other.action === 'load'
          ? other.writes.some(write => !(write.landed <= since.version))
          : overlaps(other, since) || !other.ok),
    )
    must(
      stuck || changed || tab.resetAt >= since.step || call.tab.resetAt >= since.step,
      'One load',
      () => `${call.tab.name} ran a loader for ${key} while ${tab.name} was running one`,
    )
  }
  ledger.world.count('checkedLoader')
}

export function checkLoaded(ledger, read, value) {
  const { tab, key, began, label } = read
  const write = ledger.writes.get(value)
  const loader = write?.tab === tab && write.loader
  if (!loader || write.call.ended?.tick < began.tick) return checkValue(ledger, read, value)
  must(loader.key === key, 'No wrong value', () => `${label} gave ${nameOf(value)}`)
  if (loader.call.began.tick < began.tick - 1) ledger.world.count('sharedLoad')
  for (const change of ledger.changes) {
    if (change.action === 'load' || !covers(change, key, loader.tags)) continue
    const between =
      change.tab === tab
        ? !change.conditional && change.began.tick > loader.began.tick && change.began.tick < began.tick
        : change.ok &&
          change.version > loader.began.version &&
          change.ended.tick < began.tick &&
          !ledger.troubled(tab, began) &&
          !write.landed
    must(!between, 'No resurrection', () => `${tab.name} ${label} joined a load from before ${change.label}`)
  }
}
