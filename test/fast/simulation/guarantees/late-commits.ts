// Which values may reach the disk after their call has been answered, and which must.
import { covers, must, nameOf } from './ledger.js'

/** A commit that was sent in time may land at any time, so all that counts is the step at which it was `sent`. */
export function checkTimely(ledger, write, { sent }) {
  const { call, tab } = write
  const says = why => () => `${tab.name} stored ${nameOf(write.value)} ${why}`
  const isAfter = moment => sent > moment?.step
  if (call.action === 'load') {
    if (call.result !== write.value) return
    const isBehind = call.options.writeBehind
    must(
      isBehind || !isAfter(call.answered),
      'Acknowledged means committed',
      says('after its load had resolved'),
    )
    const missed = other =>
      other.flushes && other.tab === tab && other.began.tick > call.answered.tick && isAfter(other.ended)
    must(!ledger.calls.some(missed) || ledger.troubled(tab, call.began), 'Flush', says('after a flush'))
    must(!isAfter(call.ended), 'Flush', says('after the work given to waitUntil had ended'))
  } else if (isAfter(call.ended)) {
    must(isOwed(write), 'Acknowledged means committed', says('after its call had failed'))
    const seen = call.saw ?? call.began.version
    // A tab that had never connected cannot tell a database that was wiped from one that is new.
    const wipedAt =
      tab.connected?.tick < call.began.tick ? 0 : ledger.disks.findLastIndex(disk => !disk.stores)
    const since = Math.max(seen, wipedAt)
    const rival = othersChanges(ledger, write).find(other => isCommittedAfter(other, write.key, since))
    // It has only the clock to tell which commits came after it was opened, and a stalled one is dated when it was sent.
    const isStalled = rival?.ok === false && rival.ended.tick < call.began.tick
    const isBlind = !(tab.connected?.tick < call.began.tick) && (ledger.jumps.length > 0 || isStalled)
    must(!rival || isBlind, 'No resurrection', () => says(`late, after ${rival.tab.name} ${rival.label}`)())
    ledger.world.count('owedSetCommitted')
  }
}

/** Whether a write is one that its tab goes on owing to the disk after it has failed. */
export const isOwed = ({ call, pinned, persist }) =>
  call.action === 'set' && call.ok === false && !call.refused && pinned && persist

const othersChanges = (ledger, { tab, key, tags }) =>
  ledger.changes.filter(call => call.tab !== tab && call.action !== 'expire' && covers(call, key, tags))

function isCommittedAfter(call, key, version) {
  const write = call.writes.find(each => each.key === key)
  return write ? write.landed > version : call.action === 'delete' && call.version > version
}

/** After recovery, an owed write has landed, unless something stood in its way or the journal could not tell. */
export function checkOwedLanded(ledger, write) {
  const { tab, key, call } = write
  if (!isOwed(write) || write.landed || !(tab.connected?.tick < call.began.tick)) return
  const { counts } = ledger.world
  const { disk, allTags } = ledger.settings
  const mayLackRoom = disk.maxEntries < 100 || disk.maxBytes < 10_000
  const mayLackJournal =
    ledger.wiped || counts.quota || counts.checkpoint || counts.smallCheckpoint || tab.metQuota
  if (mayLackRoom || mayLackJournal || counts.failedSerialize || counts.stuckSerialize) return
  const isInTheWay = other => {
    if (other.tab === tab) return other.conditional || other.began.tick > call.began.tick || !other.ok
    return !(other.version <= call.knew) || other.unjournaled
  }
  // A setMany is all or nothing.
  const reaches = other => call.scope.keys.some(each => covers(other, each, allTags))
  const excused = ledger.changes.some(other => other !== call && reaches(other) && isInTheWay(other))
  must(excused, 'Recovery', () => `${tab.name} never stored the pinned ${nameOf(write.value)} of ${key}`)
}
