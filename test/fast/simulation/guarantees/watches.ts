// What a watch or an observer may tell its listener, and what it must have told it in the end.
// A notice is a subscription as it was when `told` something, `at` a moment. `since` is a read begun at the last one.
import { canRead, formIn } from '../stored-form.js'
import { covers, must, nameOf } from './ledger.js'
import { beginRead, checkMiss, checkRead, checkValue, precedes } from './reads.js'

export function checkTold(ledger, { tab, label, told, before, count, stopped, since, at }) {
  const says = why => () => `${tab.name} ${label} was told ${nameOf(told)} ${why}`
  must(!stopped, 'Watch', says('after it had stopped'))
  must(!count || told !== before, 'Watch', says('twice'))
  if (count) ledger.world.count('watchedChange')
  if (told === undefined) return checkMiss(ledger, since)
  checkValue(ledger, { ...since, began: at }, told)
}

export function checkObserved(ledger, { tab, key, label, told, before, count, stopped }) {
  const says = why => () => `${tab.name} ${label} was told ${nameOf(told.value)} ${why}`
  must(!stopped, 'Watch', says('after it had stopped'))
  const differs = field => told[field] !== before[field]
  must(!count || ['value', 'loading', 'error'].some(differs), 'Watch', says('twice'))
  if (told.value === undefined) return
  const write = ledger.writeOf(told.value)
  const isSound = write?.key === key && canRead(tab, write) && told.value === formIn(tab, write)
  must(isSound, 'No wrong value', says('which is no value of that key here'))
  must(write.tab === tab || write.landed, 'One order', says('which another tab has not committed'))
}

/** The faults have ended, and the tab has synced and come to rest. */
export function checkCaughtUp(ledger, subscription) {
  const { name, tab, key, label, told, source } = subscription
  must(source.get() === told, 'Watch', () => `${tab.name} ${label} has a change that it did not tell`)
  // A value that could not be decoded is not read again until something changes.
  if (tab.undecodedAt.has(key)) return
  if (name === 'watch')
    checkRead(ledger, beginRead(ledger, tab, `${label} in the end`, key, { stale: true }), told)
  else checkObserverCaughtUp(ledger, subscription)
}

function checkObserverCaughtUp(ledger, { tab, key, label, told: { value, loading } }) {
  const says = why => () => `${tab.name} ${label} shows ${nameOf(value)} in the end, ${why}`
  must(!loading, 'Watch', says('and is still loading'))
  const shown = ledger.writeOf(value)
  const entry = ledger.disks.at(-1).entries.get(key)
  // An observer keeps a value that was evicted, or that its load could not store.
  const isUnstored = shown?.tab === tab && !shown.landed
  if (entry?.value !== undefined && canRead(tab, entry.write) && !isUnstored)
    must(shown === entry.write, 'Watch', says(`though the disk holds ${nameOf(entry.value)}`))
  // Before its first connection, a tab has only the clock to tell which commits came after such a value.
  const isBlind = ledger.jumps.length > 0 && !(tab.connected?.tick < shown?.made.tick)
  if (!shown || (isUnstored && (ledger.wiped || isBlind))) return
  const deletes = call =>
    call.action === 'delete' && call.ok && !call.unjournaled && covers(call, key, shown.tags)
  const deletion = ledger.changes.find(call => deletes(call) && precedes(shown, call))
  must(!deletion, 'Watch', () => says(`after ${deletion.tab.name} ${deletion.label}`)())
}
