// Writes, removals and transactions.
import { checkAcknowledged, checkMemoryOnly } from '../guarantees/commits.js'
import { must, nameOf } from '../guarantees/ledger.js'
import { beginRead, checkRead } from '../guarantees/reads.js'
import { show, STORAGE_FAILURES, thrown } from './caller.js'

const REFUSALS = ['full', 'too-large', 'conflict']

export function changing(caller) {
  const { ledger, tab, cache, random, world } = caller

  const acknowledge = (_result, call) => {
    if (call.action === 'set' && !call.writes[0].persist) checkMemoryOnly(ledger, call)
    if (!call.ok) return
    call.unjournaled = ledger.disks[call.version]?.deletesOnly
    checkAcknowledged(ledger, call)
    for (const key of call.scope.keys ?? []) ledger.raiseFloor(tab, key, call.version)
  }

  const invalidate = (name, action, scope, ...args) =>
    caller.start(name, args, { action, scope }, () => cache[name](...args), acknowledge, STORAGE_FAILURES)

  const store = (name, keys, run) => {
    const options = caller.pickOptions()
    const write = call =>
      run(
        keys.map(key => [key, ledger.addWrite(call, key, options).value]),
        options,
      )
    caller.start(name, [keys, options], { action: 'set', scope: { keys } }, write, acknowledge)
  }

  /** A read of an `update` or `transaction`, on which its commit depends. */
  const premise = (call, begun, value) => {
    call.reads.push(begun.key)
    call.premises.push({ key: begun.key, began: ledger.moment(), value, tags: ledger.writeOf(value)?.tags })
    caller.say(call, () => `  ${call.label} read ${begun.key}=${nameOf(value)}`)
    ledger.later(() => checkRead(ledger, begun, value))
  }

  const transact = (name, args, run) => {
    const fields = {
      action: 'transact',
      conditional: true,
      rule: 'Isolation',
      scope: { keys: [] },
      reads: [],
    }
    caller.start(name, args, fields, run, acknowledge, [...STORAGE_FAILURES, ...REFUSALS, 'thrown'])
  }

  const newRun = call => {
    if (call.premises) world.count('rerun')
    const committed = call.writes.some(write => write.landed)
    ledger.later(() =>
      must(!committed, 'All or nothing', () => `${call.label} ran again after it had committed`),
    )
    Object.assign(call, { writes: [], premises: [] })
  }

  const write = (call, key, options) => {
    const { value } = ledger.addWrite(call, key, options)
    caller.say(call, () => `  ${call.label} writes ${key}=${nameOf(value)}`)
    return value
  }

  return {
    set: () => store('set', [caller.pickKey()], ([entry], options) => cache.set(...entry, options)),
    setMany: () => store('setMany', caller.pickKeys(), (entries, options) => cache.setMany(entries, options)),
    delete: (key = caller.pickKey()) => invalidate('delete', 'delete', { keys: [key] }, key),
    deleteMany: (keys = caller.pickKeys()) => invalidate('deleteMany', 'delete', { keys }, keys),
    deleteByTag: (tag = caller.pickTag()) => invalidate('deleteByTag', 'delete', { tag }, tag),
    deleteByPrefix: (prefix = random.pick(['a:', 'b', '7'])) =>
      invalidate('deleteByPrefix', 'delete', { prefix }, prefix),
    expire: (key = caller.pickKey()) => invalidate('expire', 'expire', { keys: [key] }, key),
    expireByTag: (tag = caller.pickTag()) => invalidate('expireByTag', 'expire', { tag }, tag),
    clear: () => invalidate('clear', 'delete', { all: true }),

    update(key = caller.pickKey()) {
      const options = { tags: [], ...caller.pickOptions() }
      const [duration, removes] = [random.pick([0, 0, 3, 30]), random.chance(0.1)]
      const begun = beginRead(ledger, tab, `update(${show(key)})`, key, { late: true })
      transact('update', [key, options], call => {
        const change = async old => {
          newRun(call)
          premise(call, begun, old)
          if (duration) await caller.wait(duration)
          call.scope = { keys: [key] }
          return removes ? undefined : write(call, key, options)
        }
        return cache.update(key, change, options)
      })
    },

    transaction() {
      const reads = caller.pickKeys().slice(0, random.int(0, 2))
      const [keys, options] = [caller.pickKeys(), caller.pickOptions()]
      const [duration, throws] = [random.pick([0, 3, 30]), random.chance(0.1)]
      const removed = random.chance(0.4) ? random.pick(keys) : undefined
      transact('transaction', [reads, keys, options], call =>
        cache.transaction(async tx => {
          newRun(call)
          for (const key of reads) {
            const begun = beginRead(ledger, tab, `${call.label}.get(${show(key)})`, key, { late: true })
            premise(call, begun, await tx.get(key))
          }
          if (duration) await caller.wait(duration)
          call.scope = { keys }
          for (const key of keys) {
            if (key === removed) tx.delete(key)
            else tx.set(key, write(call, key, options), options)
          }
          if (!throws) return
          Object.assign(call, { writes: [], scope: { keys: [] } })
          throw thrown()
        }),
      )
    },
  }
}
