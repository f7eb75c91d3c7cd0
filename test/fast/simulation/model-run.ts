// Plays rounds of calls on several instances and on the reference model, and compares every answer.
import { deepStrictEqual as same, ok } from 'node:assert'
import { ReferenceModel } from './reference-model.js'
import { maintenanceIn, readDisk } from './world/disk-state.js'
import { World } from './world/world.js'

export const INSTANCES = 3

/** The calls that a burst makes without awaiting: each gives `[the real call, the same on the model]`. */
const WRITES = {
  set: ({ pairs: [pair], options }) => [c => c.set(...pair, options), m => m.setMany([pair], options)],
  setMany: ({ pairs, options }) => [c => c.setMany(pairs, options), m => m.setMany(pairs, options)],
  delete: ({ key }) => [c => c.delete(key), m => m.delete(e => e.key === key) > 0],
  deleteMany: ({ keys }) => [c => c.deleteMany(keys), m => m.delete(e => keys.includes(e.key))],
  deleteByTag: ({ tag }) => [c => c.deleteByTag(tag), m => m.delete(e => e.tags.includes(tag))],
  deleteByPrefix: ({ prefix }) => [
    c => c.deleteByPrefix(prefix),
    m => m.delete(e => e.key.startsWith?.(prefix)),
  ],
  expire: ({ key }) => [c => c.expire(key), m => m.expire(e => e.key === key) > 0],
  expireByTag: ({ tag }) => [c => c.expireByTag(tag), m => m.expire(e => e.tags.includes(tag))],
  clear: () => [c => c.clear(), m => void m.delete(() => true)],
}

/** The calls whose place in the order of use is known only if they are awaited. */
const AWAITED = {
  get: ({ key }) => [c => c.get(key), m => m.get(key)],
  has: ({ key }) => [c => c.has(key), m => m.peek(key) !== undefined],
  load: ({ key, pairs: [pair], options }) => [
    c => c.load(key, () => pair[1], options),
    m => m.get(key) ?? (m.setMany([pair], options), pair[1]),
  ],
  update: ({ key, pairs: [[, value]], options }) => {
    const change = (old = '') => old.slice(0, 4) + value
    const onModel = m => {
      const pairs = [[key, change(m.peek(key))]]
      m.use(key)
      return m.hasRoomFor(pairs, options) && m.setMany(pairs, options) ? pairs[0][1] : 'full'
    }
    return [c => c.update(key, change, options).catch(error => error.code), onModel]
  },
  purge: () => [c => c.purge(), m => m.delete(e => !e.pinned && e.expires <= m.now)],
  resize: ({ limits }) => [c => c.resize({ disk: limits }), m => void (m.limits = limits)],
}

export class ModelRun {
  #tabs = []
  #values = 0
  #memory
  /** The entries on disk after each write transaction that changed any. */
  #disks = new Map()

  constructor(instantiate, { seed, limits, memory }) {
    const world = (this.world = new World(instantiate, seed))
    // The model takes the calls of one tick for one commit.
    delete world.thresholds.BATCH_KEYS
    world.odds = { lostMessage: 0.2, lateMessage: 0.2 }
    this.model = new ReferenceModel(limits)
    this.model.now = world.now()
    this.#memory = memory
    let before
    world.storage.onChange = stores => {
      const maintenance = maintenanceIn(before, stores)
      if (maintenance) world.count(maintenance)
      this.#disks.set(world.storage.turns, readDisk((before = stores)))
    }
    for (let index = 0; index < INSTANCES; index++) this.#open(index, limits)
  }

  async play(rounds) {
    await this.#compare(0)
    for (const { kind, instance, ...round } of rounds) {
      if (kind === 'race') await this.#race(round.bursts)
      else if (kind === 'solo') await this.#solo(instance, round.calls)
      else if (kind === 'restart') await this.#restart(instance, round.killed)
      else {
        this.model.now += round.ms
        await this.world.scheduler.run(round.ms)
      }
      await this.#compare(instance)
    }
    for (let index = 0; index < INSTANCES; index++) await this.#compare(index)
  }

  /** Only the first instances name the limits, so the later ones must find them on disk. */
  #open(index, disk) {
    const memory = { maxEntries: this.#memory[index] }
    this.#tabs[index] = this.world.openTab({ disk, memory, now: () => this.model.now, sizeOf: v => v.length })
  }

  async #restart(index, killed) {
    const tab = this.#tabs[index]
    if (killed) this.world.crash(tab)
    else await this.#settle(tab.cache.close())
    this.world.count('restart')
    this.#open(index)
  }

  #settle(promise) {
    return this.world.scheduler.settle(promise)
  }

  #prepare(table, { name, keys, size, ...rest }) {
    const pairs = keys.map(key => [key, `v${this.#values++}`.padEnd(size, '.')])
    return table[name]?.({ ...rest, key: keys[0], keys, pairs })
  }

  #endCommit(turn) {
    while (turn && !this.#disks.has(turn)) turn--
    this.model.evict(this.#disks.get(turn))
  }

  /** Each instance makes its calls in one tick. The model takes the bursts in the order that they committed. */
  async #race(bursts) {
    const { model } = this
    const running = bursts.map((calls, index) => this.#startBurst(this.#tabs[index], calls))
    const finished = await this.#settle(Promise.all(running))
    const states = [model.copy()]
    for (const { steps, turn } of finished.toSorted((a, b) => a.turn - b.turn)) {
      for (const { call, write, result } of steps) {
        if (write) this.#checkWrite(call, result, write[1](model))
        else if (call.name === 'getSync' && result !== undefined) model.use(call.keys[0])
      }
      this.#endCommit(turn)
      states.push(model.copy())
    }
    // A read sees its instance's earlier calls, laid over the disk as it was at some moment of the race.
    for (const { steps } of finished) {
      const views = states.map(state =>
        Object.assign(state.copy(), { limits: { maxEntries: 1e9, maxBytes: 1e9 } }),
      )
      for (const { call, write, result } of steps) {
        if (write) views.forEach(write[1])
        else if (call.name === 'peek' || result !== undefined) {
          const allowed = views.map(view => view.peek(call.keys[0]))
          ok(allowed.includes(result), `${call.name}(${call.keys[0]}) gave ${result}, not one of ${allowed}`)
        }
      }
    }
    for (const [index, { steps }] of finished.entries())
      if (steps.some(({ call, result }) => call.name.startsWith('set') && !result)) await this.#restart(index)
  }

  async #startBurst(tab, calls) {
    const steps = calls.map(call => {
      const write = this.#prepare(WRITES, call)
      return { call, write, result: write ? write[0](tab.cache) : tab.cache[call.name](call.keys[0]) }
    })
    await tab.cache.flush()
    const turn = tab.lastTurn
    for (const step of steps) step.result = await step.result
    return { steps, turn }
  }

  /** A count may include what the instance held when it called, and another's commit has removed since. */
  #checkWrite(call, result, expected) {
    if (call.name.startsWith('set') || call.name === 'clear')
      same(result, expected, `${call.name} gave ${result}`)
    else ok(result >= expected, `${call.name} gave ${result}, not ${expected}`)
  }

  async #solo(index, calls) {
    for (const call of calls) {
      const tab = this.#tabs[index]
      const [real, onModel] = this.#prepare({ ...WRITES, ...AWAITED }, call)
      const result = await this.#settle(real(tab.cache))
      const refusals = this.model.losses.length
      const expected = onModel(this.model)
      same(result, expected, `${call.name} gave ${result}, not ${expected}`)
      // A refused value lives on in its instance's memory, which the model leaves out.
      const refused = this.model.losses.length > refusals
      this.#endCommit(tab.lastTurn)
      if (refused) await this.#restart(index)
    }
    await this.#settle(this.#tabs[index].cache.flush())
  }

  /** All instances catch up, and one must then show exactly what the model holds, in its order. */
  async #compare(index) {
    await this.#settle(Promise.all(this.#tabs.map(tab => tab.cache.sync())))
    const { cache } = this.#tabs[index]
    const { entries, limits, bytes } = this.model
    same(await this.#settle(cache.keys()), [...entries.keys()])
    const found = await this.#settle(Promise.all([...entries.keys()].map(key => cache.peekEntry(key))))
    const fields = ({ key, value, mtime, expires, tags, pinned }) => ({
      key,
      value,
      mtime,
      expires,
      tags,
      pinned,
    })
    same(found.map(fields), [...entries.values()])
    const { disk } = cache.stats()
    same(disk, { ...disk, ...limits, entries: entries.size, bytes })
  }
}
