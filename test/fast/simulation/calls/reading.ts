// Reads, and the calls that wait for the disk.
import { must } from '../guarantees/ledger.js'
import { beginRead, checkEntry, checkRead } from '../guarantees/reads.js'
import { show } from './caller.js'

export function reading(caller) {
  const { ledger, tab, cache } = caller

  const read = (name, check, key = caller.pickKey()) => {
    const begun = beginRead(ledger, tab, `${name}(${show(key)})`, key)
    const onResult = result => check(ledger, begun, result)
    caller.start(name, [key], { reads: [key] }, () => cache[name](key), onResult)
  }
  const flush = name =>
    caller.start(
      name,
      [],
      { flushes: true },
      () => cache[name](),
      (_, call) => checkFlushed(ledger, call),
    )

  return {
    get: () => read('get', checkRead),
    peek: () => read('peek', checkRead),
    getEntry: key => read('getEntry', checkEntry, key),

    getSync(key = caller.pickKey()) {
      const begun = beginRead(ledger, tab, `getSync(${show(key)})`, key, { memoryOnly: true })
      const value = cache.getSync(key)
      caller.say({ reads: [key] }, () => `${begun.label} → ${show(value)}`)
      checkRead(ledger, begun, value)
    },

    sync() {
      const onResult = (_, { began }) => {
        tab.floor = Math.max(tab.floor, began.version)
        if (!ledger.troubled(tab, began)) tab.checked = Math.max(tab.checked, began.version)
      }
      caller.start('sync', [], {}, () => cache.sync(), onResult)
    },

    flush: () => flush('flush'),

    close() {
      tab.closing = true
      flush('close')
    },
  }
}

function checkFlushed(ledger, { tab, began, label }) {
  const open = ledger.pendingAt(tab, began).find(call => !call.conditional && !call.ended)
  // While the disk is down, a removal may go on trying after a flush has given up.
  must(
    !open || ledger.troubled(tab, began),
    'Flush',
    () => `${tab.name} ${label} resolved before ${open.label}`,
  )
}
