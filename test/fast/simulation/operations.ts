// The calls that a schedule makes. Each records itself in the ledger, and has its outcome checked.
import { checkAcknowledged } from './guarantees/commits.js'
import { must, nameOf } from './guarantees/ledger.js'
import { checkLoaded, checkLoaderStart } from './guarantees/loads.js'
import { beginRead, checkEntry, checkRead } from './guarantees/reads.js'

export const KEYS = ['a:1', 'b:1', 7, 'a:2', '7', 'b:2', 'a:3', 'c:1', 'c:2', 'b:3', 0, 'a:4']
export const TAGS = ['red', 'blue']

const STORAGE_FAILURES = ['storage', 'storage-timeout', 'quota']
const REFUSALS = ['full', 'too-large', 'conflict']
const show = value => JSON.stringify(value)?.replace(/\.+"/g, '"')

/** The operations of one tab, by name. Each takes its arguments from the seed. */
export function operations(ledger, tab) {
  const { world, settings } = ledger
  const { random, scheduler } = world
  const { cache } = tab
  const pickKey = () => random.pick(settings.keys)
  const pickKeys = () => [...new Set([pickKey(), pickKey(), pickKey()])]
  const pickOptions = () => ({
    ...(random.chance(0.4) && { tags: [random.pick(TAGS)] }),
    ...(random.chance(0.2) && { ttl: random.pick([5, 200, 5000]) }),
    pinned: random.chance(settings.pinning),
  })
  const labelOf = (name, args, number = '') =>
    world.trace ? `${name}(${show(args).slice(1, -1)})#${number}` : name
  const say = (call, describe) => world.log(tab, describe, { call })
  const wait = ms => new Promise(resolve => scheduler.post(tab, ms, resolve))

  /** Makes a call without awaiting it. `mayFail` lists the codes that it may reject with. */
  const start = (name, args, fields, run, onResult, mayFail = []) => {
    const call = ledger.addCall(tab, labelOf(name, args, ledger.calls.length), fields)
    const traced = world.trace?.length
    say(call, () => call.label)
    const end = (describe, check) => {
      call.ended = ledger.moment()
      say(call, () => `  ${call.label} ${describe()}`)
      ledger.later(check)
    }
    const promise = run(call)
    if (world.trace) world.trace[traced].text += call.writes.map(write => ` ${nameOf(write.value)}`).join('')
    promise.then(
      result => {
        call.ok = !(name.startsWith('set') && result === false)
        if (call.ok && call.action !== 'load') call.version = tab.lastCommit
        end(
          () => `→ ${show(result)}`,
          () => onResult?.(result, call),
        )
      },
      error => {
        call.ok = false
        const expected = mayFail.includes(error.code) || (tab.closing && error.code === 'closed')
        end(
          () => `rejected: ${error.code}`,
          () => must(expected, 'No crash', () => `${call.label}: ${error.stack}`),
        )
      },
    )
    return call
  }

  const acknowledge = (_result, call) => {
    if (!call.ok) return
    call.unjournaled = ledger.disks[call.version]?.deletesOnly
    checkAcknowledged(ledger, call)
    for (const key of call.scope.keys ?? []) ledger.raiseFloor(tab, key, call.version)
  }

  const invalidate = (name, action, scope, ...args) =>
    start(name, args, { action, scope }, () => cache[name](...args), acknowledge, STORAGE_FAILURES)

  const store = (name, keys, run) => {
    const options = pickOptions()
    const write = call =>
      run(
        keys.map(key => [key, ledger.addWrite(call, key, options).value]),
        options,
      )
    start(name, [keys, options], { action: 'set', scope: { keys } }, write, acknowledge)
  }

  const read = (name, check, key = pickKey()) => {
    const begun = beginRead(ledger, tab, `${name}(${show(key)})`, key)
    return start(
      name,
      [key],
      { reads: [key] },
      () => cache[name](key),
      result => check(ledger, begun, result),
    )
  }

  /** A read of an `update` or `transaction`, on which its commit depends. */
  const premise = (call, begun, value) => {
    const own = ledger.writes.get(value)
    call.reads.push(begun.key)
    call.premises.push({ key: begun.key, began: ledger.moment(), value, tags: own?.tags })
    say(call, () => `  ${call.label} read ${begun.key}=${nameOf(value)}`)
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
    start(name, args, fields, run, acknowledge, [...STORAGE_FAILURES, ...REFUSALS, 'thrown'])
  }

  const newRun = call => {
    if (call.premises) world.count('rerun')
    for (const write of call.writes)
      if (write.landed)
        ledger.later(() =>
          must(false, 'All or nothing', () => `${call.label} ran again after it had committed`),
        )
    Object.assign(call, { writes: [], premises: [] })
  }

  const thrown = () => Object.assign(new Error('The callback failed'), { code: 'thrown' })

  return {
    set: () => store('set', [pickKey()], ([entry], options) => cache.set(...entry, options)),
    setMany: () => store('setMany', pickKeys(), cache.setMany),
    delete: (key = pickKey()) => invalidate('delete', 'delete', { keys: [key] }, key),
    deleteMany: (keys = pickKeys()) => invalidate('deleteMany', 'delete', { keys }, keys),
    deleteByTag: (tag = random.pick(TAGS)) => invalidate('deleteByTag', 'delete', { tag }, tag),
    deleteByPrefix: (prefix = random.pick(['a:', 'b', '7'])) =>
      invalidate('deleteByPrefix', 'delete', { prefix }, prefix),
    expire: (key = pickKey()) => invalidate('expire', 'expire', { keys: [key] }, key),
    expireByTag: (tag = random.pick(TAGS)) => invalidate('expireByTag', 'expire', { tag }, tag),
    clear: () => invalidate('clear', 'delete', { all: true }),
    get: () => read('get', checkRead),
    peek: () => read('peek', checkRead),
    getEntry: key => read('getEntry', checkEntry, key),

    getSync(key = pickKey()) {
      const begun = beginRead(ledger, tab, `getSync(${show(key)})`, key, { memoryOnly: true })
      const value = cache.getSync(key)
      say({ reads: [key] }, () => `${begun.label} → ${show(value)}`)
      checkRead(ledger, begun, value)
    },

    load(key = pickKey()) {
      const options = { ...pickOptions(), forceRefresh: random.chance(0.15) }
      const duration = random.pick([0, 3, 3, 20, 20, 150, 150, 3 * settings.lockTimeout])
      const begun = beginRead(ledger, tab, `load(${show(key)})`, key, { late: true, load: true })
      const run = call => {
        const load = async (_key, { signal }) => {
          const loader = { call, key, tags: options.tags, began: ledger.moment(), duration, signal }
          call.premises = [loader]
          ledger.loaders.push(loader)
          say(call, () => `  ${call.label} runs its loader`)
          ledger.later(() => checkLoaderStart(ledger, loader, begun))
          if (duration) await wait(duration)
          loader.ended = ledger.moment()
          if (random.chance(0.08)) throw thrown()
          const { value } = Object.assign(ledger.addWrite(call, key, options), { loader })
          say(call, () => `  ${call.label} loaded ${nameOf(value)}`)
          return value
        }
        return cache.load(key, load, options)
      }
      const fields = { action: 'load', conditional: true, rule: 'No resurrection', scope: { keys: [key] } }
      fields.forced = options.forceRefresh
      const check = (value, call) => {
        // A load resolves whether or not its result could be stored.
        call.unjournaled = call.writes.length > 0 && ledger.troubled(tab, call.began)
        checkLoaded(ledger, begun, value)
      }
      start('load', [key, options], fields, run, check, ['load-failed'])
    },

    update(key = pickKey()) {
      const options = { tags: [], ...pickOptions() }
      const [duration, removes] = [random.pick([0, 0, 3, 30]), random.chance(0.1)]
      const begun = beginRead(ledger, tab, `update(${show(key)})`, key, { late: true })
      transact('update', [key, options], call =>
        cache.update(
          key,
          async old => {
            newRun(call)
            premise(call, begun, old)
            if (duration) await wait(duration)
            call.scope = { keys: [key] }
            return removes ? undefined : ledger.addWrite(call, key, options).value
          },
          options,
        ),
      )
    },

    transaction() {
      const [reads, keys, options] = [pickKeys().slice(0, random.int(0, 2)), pickKeys(), pickOptions()]
      const [duration, removed, throws] = [random.pick([0, 3, 30]), pickKey(), random.chance(0.1)]
      transact('transaction', [reads, keys, options], call =>
        cache.transaction(async tx => {
          newRun(call)
          for (const key of reads) {
            const begun = beginRead(ledger, tab, `${call.label}.get(${show(key)})`, key, { late: true })
            premise(call, begun, await tx.get(key))
          }
          if (duration) await wait(duration)
          call.scope = { keys }
          for (const key of keys) {
            if (key === removed) tx.delete(key)
            else tx.set(key, ledger.addWrite(call, key, options).value, options)
          }
          if (!throws) return
          Object.assign(call, { writes: [], scope: { keys: [] } })
          throw thrown()
        }),
      )
    },

    sync: () =>
      start(
        'sync',
        [],
        {},
        () => cache.sync(),
        (_, { began }) => {
          tab.floor = Math.max(tab.floor, began.version)
          if (!ledger.troubled(tab, began)) tab.checked = Math.max(tab.checked, began.version)
        },
      ),

    flush: () =>
      start(
        'flush',
        [],
        {},
        () => cache.flush(),
        (_, call) => checkFlushed(ledger, call),
      ),

    close() {
      tab.closing = true
      start(
        'close',
        [],
        {},
        () => cache.close(),
        (_, call) => checkFlushed(ledger, call),
      )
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
