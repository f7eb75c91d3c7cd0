import { Channels } from './channels.js'
import { Locks } from './locks.js'
import { createRandom } from './random.js'
import { Scheduler } from './scheduler.js'
import { Storage } from './storage.js'
import { Tab } from './tab.js'
import { SMALL } from './thresholds.js'

const EPOCH = 1_700_000_000_000
/** By how much the odds of a fault change, for a tab in a storm and for one that is not the victim. */
const STORMY = 3
const SHELTERED = 0.1
const HIGHEST_STORMY_ODDS = 0.7

/** A browser in which one seed makes every choice. */
export class World {
  scheduler = new Scheduler()
  storage = new Storage(this)
  channels = new Channels(this)
  locks = new Locks(this)
  tabs = []
  /** The odds of each fault, at each place where it could happen. */
  odds = {}
  /** For how many ms after a fault others are likelier in the same tab. */
  stormLength = 0
  /** The tab that takes most faults, if any, so that the others get on with their work meanwhile. */
  victim = undefined
  /** How often each fault, and each path of note, has come up. */
  counts = {}
  /** What happened, line by line, if that was asked for. */
  trace = undefined
  /** How far the clock has jumped. */
  skew = 0
  #instantiate
  #oneTabAStep

  /**
   * With `oneTabAStep`, the caller enters a tab before it calls its cache, and ends the step before it turns to
   * another. All tabs can then run one copy of the package, which is much faster than a copy each.
   */
  constructor(instantiate, seed, { oneTabAStep = false, traced = false } = {}) {
    this.#oneTabAStep = oneTabAStep
    if (traced) this.trace = []
    this.#instantiate = instantiate
    this.random = createRandom(seed)
    this.thresholds = Object.fromEntries(
      Object.entries(SMALL).map(([name, values]) => [name, this.random.pick(values)]),
    )
  }

  now() {
    return EPOCH + Math.floor(this.scheduler.time) + this.skew
  }

  /** Mostly short, with a tail long enough for another tab to run a whole transaction. */
  latency() {
    return this.random.next() * (this.random.chance(0.1) ? 6 : 0.6)
  }

  /**
   * `describe` is called only if there is a trace, and so must change nothing. `about` tells a short trace whether
   * it needs the line: `{ call }`, `{ disk }` or `{ detail: true }`.
   */
  log(tab, describe, about) {
    this.trace?.push({ time: this.scheduler.time, tab, text: describe(), about })
  }

  count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1
  }

  note(name, tab) {
    this.count(name)
    this.log(tab, () => `! ${name}`, { detail: name === 'doubledMessage' })
  }

  /** Decides whether a fault happens here. */
  fault(name, tab) {
    let odds = this.odds[name]
    if (!odds) return false
    const { time } = this.scheduler
    const isInStorm = time < tab.stormEnds
    if (isInStorm) odds = Math.max(odds, Math.min(odds * STORMY, HIGHEST_STORMY_ODDS))
    if (this.victim && tab !== this.victim) odds *= SHELTERED
    if (!this.random.chance(odds)) return false
    this.note(name, tab)
    if (!isInStorm) tab.stormEnds = time + this.stormLength
    return true
  }

  /** Starts a tab with its own globals, and opens a cache in it. `options` may be a function of the tab. */
  openTab(options, features) {
    const tab = new Tab(this, `t${this.tabs.length}`, features)
    this.tabs.push(tab)
    tab.copy = this.#instantiate(this.#oneTabAStep ? 0 : this.tabs.length, tab.window)
    tab.copy.useThresholds(this.thresholds)
    tab.enter()
    const given = typeof options === 'function' ? options(tab) : options
    tab.cache = tab.copy.exports.createCache({ name: 'simulated', ...given })
    return tab
  }

  crash(tab) {
    tab.dead = true
    tab.frozen = false
    for (const part of [this.storage, this.channels, this.locks]) part.crash(tab)
  }

  /** What a tab still holds on to. */
  leftovers(tab) {
    const owned = items => [...items].filter(item => item.tab === tab).length
    const held = {
      timers: tab.timers.size,
      listeners: tab.window.listeners.length + tab.document.listeners.length,
      connections: owned(this.storage.connections),
      transactions: owned(this.storage.queue),
      channels: owned(this.channels.open),
      locks: owned(this.locks.requests),
    }
    return Object.keys(held).filter(kind => held[kind])
  }
}
