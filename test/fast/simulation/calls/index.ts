import { Caller } from './caller.js'
import { changing } from './changing.js'
import { loading } from './loading.js'
import { reading } from './reading.js'
import { watching } from './watching.js'

/** The calls that a schedule can make in one tab, by name. */
export function callsOf(ledger, tab) {
  const caller = new Caller(ledger, tab)
  return Object.assign(reading(caller), changing(caller), loading(caller), watching(caller))
}
