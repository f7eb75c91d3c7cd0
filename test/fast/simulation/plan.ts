// What a seed decides before a schedule starts: its faults, its calls, and how its caches are set up.

export const KEYS = ['a:1', 'b:1', 7, 'a:2', '7', 'b:2', 'a:3', 'c:1', 'c:2', 'b:3', 0, 'a:4']
export const TAGS = ['red', 'blue']

/** The odds of each fault, where a schedule has it at all. */
const ODDS = {
  lostMessage: 0.4,
  lateMessage: 0.4,
  doubledMessage: 0.3,
  lateLock: 0.2,
  refusedLock: 0.2,
  abortedCommit: 0.15,
  lostAfterCommit: 0.1,
  failedRequest: 0.03,
  stall: 0.005,
  failedOpen: 0.4,
  hangingOpen: 0.2,
  lateOpen: 0.2,
  failedSerialize: 0.1,
  stuckSerialize: 0.02,
  failedDeserialize: 0.1,
}
/** How often, beside the calls, each event happens to a tab or to the browser. */
const EVENTS = {
  ...{ crash: 2, freeze: 2, lostConnection: 3, toggleFull: 4, clockJump: 2 },
  ...{ clearSiteData: 1, deleteDatabase: 1, deleteCache: 1, upgradeDatabase: 0.5 },
}
export const CALLS = {
  ...{ set: 16, setMany: 5, load: 12, loadMany: 3, update: 6, transaction: 4 },
  ...{ delete: 4, deleteMany: 1, deleteByTag: 2, deleteByPrefix: 1, expire: 2, expireByTag: 1, clear: 1 },
  ...{ get: 12, getSync: 8, getEntry: 6, peek: 2, watch: 3, sync: 4, flush: 2, close: 1 },
  observe: 1.5,
}
export const FAULTS = [...Object.keys(ODDS), ...Object.keys(EVENTS), 'quota', 'noLocks', 'noChannel']

const BRIEF_PAUSES = [
  [0, 1, 3],
  [1, 5, 20],
]
const LONG_PAUSES = [0, 2, 10, 40, 40, 1500]

/**
 * Faults that are drawn one by one seldom meet. A theme brings together those that make one kind of trouble, and
 * the calls that would show it.
 */
const THEMES = {
  mixed: { weight: 8, faults: [] },
  outage: {
    weight: 5,
    faults: ['lostAfterCommit', 'lostConnection', 'failedOpen', 'hangingOpen', 'lateOpen', 'lostMessage'],
    calls: { set: 24, clear: 4, transaction: 8 },
    pauses: [1, 5, 20, 20, 300, 1200],
  },
  stuckLoaders: {
    weight: 2,
    faults: [],
    calls: { load: 50, loadMany: 8, deleteByTag: 8, expireByTag: 4, set: 5, setMany: 1, update: 2 },
    pauses: [0, 2, 10, 300, 1500],
    stuckness: 0.4,
  },
  fullDisk: { weight: 2, faults: ['toggleFull', 'lostConnection', 'lostMessage', 'freeze'] },
  lostDatabase: {
    weight: 2,
    faults: ['deleteDatabase', 'deleteCache', 'upgradeDatabase', 'freeze', 'lateOpen', 'lateMessage'],
  },
  refusedValues: {
    weight: 1,
    faults: ['failedSerialize', 'stuckSerialize', 'failedDeserialize', 'abortedCommit'],
    serialize: true,
  },
}
const THEME_WEIGHTS = Object.fromEntries(Object.entries(THEMES).map(([name, { weight }]) => [name, weight]))

export function makePlan(random) {
  const name = random.weighted(THEME_WEIGHTS)
  const theme = THEMES[name]
  // Leaving most faults out of each schedule lets the others go deep, where all at once would only stop the disk.
  const share = random.pick(name === 'mixed' ? [0, 0.15, 0.15, 0.3, 0.3, 0.6] : [0, 0, 0.15])
  const isOn = ([fault]) => random.chance(theme.faults.includes(fault) ? 0.8 : share)
  const some = table => Object.fromEntries(Object.entries(table).filter(isOn))
  return {
    theme: name,
    odds: some(ODDS),
    weights: { ...CALLS, ...theme.calls, ...some(EVENTS) },
    lacks: some({ noLocks: 0.6, noChannel: 0.6 }),
    pauses: theme.pauses ?? random.pick([...BRIEF_PAUSES, LONG_PAUSES]),
    turns: random.int(15, 50),
    hasVictim: random.chance(0.4),
    stormLength: random.pick([0, 30, 1500]),
    settings: {
      keys: KEYS.slice(0, random.pick(name === 'mixed' ? [2, 4, 6, 12] : [1, 2, 2, 4])),
      allTags: TAGS,
      /** The odds that a call takes the key of the call before it. */
      focus: random.pick([0, 0.5]),
      pinning: random.pick([0, 0.1, 0.3]),
      memoryOnly: random.pick([0, 0, 0.2]),
      staleWindows: random.pick([0, 0, 0.6]),
      writeBehind: random.pick([0, 0.5, 1]),
      stuckness: theme.stuckness ?? 0.1,
      serialize: theme.serialize ?? random.chance(0.2),
      versions: random.pick([[0], [0], [0], [0], [1, 2]]),
      disk: { maxEntries: random.pick([3, 6, 100, 100]), maxBytes: random.pick([120, 10_000, 10_000]) },
      lockTimeout: 2000,
      storageTimeout: 1000,
    },
  }
}
