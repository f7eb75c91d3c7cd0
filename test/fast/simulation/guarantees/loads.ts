// When a loader may run, how long a load may wait, and whose result it may take.
import { covers, must, nameOf } from './ledger.js'
import { checkMiss, checkValue } from './reads.js'

/** Ample time, in ms, for the storage and lock round trips of one load. */
const ROUND_TRIPS = 700

const overlaps = (call, moment) => !(call.ended?.tick < moment.tick)

const DISORDER = [
  ...['lateLock', 'refusedLock', 'freeze', 'stall', 'lateOpen', 'hangingOpen', 'quota', 'stuckSerialize'],
  ...['clearSiteData', 'deleteDatabase', 'deleteCache', 'upgradeDatabase'],
]

/** Whether locks and storage have worked so far, which is when duplicate work is promised to be saved. */
function isOrderly(ledger, { call, key }) {
  if (DISORDER.some(name => ledger.world.counts[name]) || ledger.troubled(call.tab, call.began)) return false
  // The ledger does not see an observer's loads begin.
  return !ledger.observedKeys.has(key)
}

/** A loader is `{ call, key, tags, began, ended, duration, failed }`. */
export function checkLoaderStart(ledger, loader) {
  const { call, key } = loader
  const { read, options } = call
  if (read && !options.forceRefresh) checkMiss(ledger, read)
  if (!isOrderly(ledger, loader)) return
  const { lockTimeout } = ledger.settings
  // A batch is sent once each of its keys has had its turn.
  const keys = call.batch ?? [key]
  const rivals = ledger.loaders.filter(
    other => other !== loader && keys.includes(other.key) && overlaps(other, call.began),
  )

  const allowed = rivals.reduce((sum, other) => sum + Math.min(other.duration, lockTimeout), ROUND_TRIPS)
  const waited = loader.began.time - call.began.time
  must(waited <= allowed, 'One load', () => `${call.tab.name} ${call.label} waited ${waited} ms for its turn`)

  for (const rival of rivals) if (rival.key === key && !rival.ended) checkApart(ledger, rival, loader)
  ledger.world.count('checkedLoader')
}

/** A load holds its lock until its result has landed, which is now. */
export function checkLockHeld(ledger, holder) {
  for (const other of ledger.loaders)
    if (other.key === holder.key && other.began.tick > holder.ended.tick && isOrderly(ledger, other))
      checkApart(ledger, holder, other)
}

/** `loader` began while `rival` was at work, which needs a reason. */
function checkApart(ledger, rival, loader) {
  const { call, key } = loader
  const { lockTimeout, allTags } = ledger.settings
  const { tab, began } = rival.call
  if (rival.signal.aborted || tab.dead || tab.closing || ledger.troubled(tab, began)) return
  if (tab !== call.tab && !(tab.hasLocks && call.tab.hasLocks)) return
  const since = began.tick < call.began.tick ? began : call.began
  const stuck = ledger.calls.some(
    other =>
      other.action === 'load' &&
      covers(other, key) &&
      overlaps(other, since) &&
      loader.began.time - other.began.time >= lockTimeout,
  )
  const isNew = write => write.loader !== rival && write.loader !== loader && !(write.landed <= since.version)
  const changed = ledger.changes.some(
    other =>
      covers({ scope: other.scope }, key, allTags) &&
      (other.action === 'load' ? other.writes.some(isNew) : overlaps(other, since) || !other.ok),
  )
  // A result that was handed over early is a value like any other, which a later load may find stale.
  const isAnswered = rival.call.answered?.tick < loader.began.tick && rival.ended && tab === call.tab
  must(
    stuck || changed || isAnswered || tab.resetAt >= since.step || call.tab.resetAt >= since.step,
    'One load',
    () => `${call.tab.name} ${call.label} ran its loader while ${tab.name} was running one`,
  )
}

/** For how long after it turned stale a value may answer a load. */
function graceOf(ledger, { tab, key, options, began, answered }) {
  const { forceRefresh, staleWhileRevalidate = 0, staleIfError = 0, errorBackoff, softTimeout } = options
  if (answered.time - began.time >= softTimeout - 0.001) return Infinity
  const hasFailed = ({ call, failed }) =>
    failed && call.tab === tab && call.key === key && (errorBackoff > 0 || overlaps(call, began))
  return Math.max(forceRefresh ? 0 : staleWhileRevalidate, ledger.loaders.some(hasFailed) ? staleIfError : 0)
}

export function checkLoaded(ledger, call, value) {
  const read = { ...call.read, grace: graceOf(ledger, call) }
  const { tab, key, began, label } = read
  const write = ledger.writeOf(value)
  const loader = write?.tab === tab && write.loader
  // A result that was handed over ahead of its commit is a memory hit like any other.
  const handedOver = write?.call.options?.writeBehind ? write.made : write?.call.ended
  if (!loader || handedOver?.tick < began.tick) {
    if (write?.expires <= began.clock && read.grace) ledger.world.count('staleAnswer')
    return checkValue(ledger, read, value)
  }
  must(loader.key === key, 'No wrong value', () => `${label} gave ${nameOf(value)}`)
  if (loader.call !== call) ledger.world.count('sharedLoad')
  // It waited for its own loader, so it had no stale value to give.
  else if (call.options.staleWhileRevalidate === Infinity && !call.options.forceRefresh)
    checkMiss(ledger, { ...read, stale: true, label: `${label}, with staleWhileRevalidate,` })
  for (const change of ledger.changes) {
    if (change.action === 'load' || !covers(change, key, loader.tags)) continue
    if (change.action === 'expire' && read.grace && change.began.tick > write.made.tick) continue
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

/** A load that could have given a stale value does not fail. One key's failure fails a whole batch. */
export function checkFailed(ledger, { read, options, batch }, error) {
  if (error.code === 'load-failed' && options.staleIfError === Infinity && !batch)
    checkMiss(ledger, { ...read, stale: true, label: `${read.label}, with staleIfError,` })
}

/** A stale answer has a refresh behind it: this load's, another's, or a change that made it needless. */
export function checkRefreshed(ledger, call) {
  const { tab, key, began, label, result, options } = call
  const isStale = ledger.writeOf(result)?.expires < ledger.clockSince(began)[0]
  if (!isStale || tab.closing) return
  const isPaused = loader => loader.failed && loader.call.tab === tab && options.errorBackoff !== 0
  const ran = ledger.loaders.some(each => each.key === key && (overlaps(each.call, began) || isPaused(each)))
  const isNews = write => write.key === key && (write.landed > call.read.floor || overlaps(write.call, began))
  const isNewer = write =>
    write.key === key && write !== ledger.writeOf(result) && write.tab === tab && !write.landed
  must(
    ran || [...ledger.writes.values()].some(write => isNews(write) || isNewer(write)),
    'Stale windows',
    () => `${tab.name} ${label} gave ${nameOf(result)}, which is stale, and loaded nothing`,
  )
}

/** With `writeBehind`, a tab sees a loader's result as soon as the caller does, unless a change overtook it. */
export function checkSeenAtOnce(ledger, call, seen) {
  const { tab, key, began, label, result } = call
  if (call.writes[0]?.value !== result || seen === result || ledger.hasStorageFailed) return
  // A value that `serialize` refuses is taken back, which may be within the same task.
  if (ledger.world.counts.failedSerialize) return
  const overtakes = other =>
    other !== call &&
    covers({ scope: other.scope }, key, ledger.settings.allTags) &&
    (overlaps(other, began) || !other.ok || other.unjournaled)
  must(
    !tab.hasChannel || tab.resetAt >= began.step || ledger.changes.some(overtakes),
    'Read your writes',
    () => `${tab.name} ${label} gave ${nameOf(result)}, but getSync then gave ${nameOf(seen)}`,
  )
}
