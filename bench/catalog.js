/** Every scenario, in the order of a full run. `browser/page.js` has the code for each name. */
export const SCENARIOS = [
  { name: 'set-burst', rounds: 5, about: '2,000 writes made together' },
  { name: 'set-evicting', rounds: 7, about: 'the same into a full cache' },
  { name: 'set-awaited', rounds: 5, about: 'one write at a time' },
  { name: 'get-burst', rounds: 5, about: '2,000 reads from disk made together' },
  { name: 'get-awaited', rounds: 7, about: 'one read from disk at a time' },
  { name: 'get-memory', rounds: 7, about: 'one read from memory at a time' },
  { name: 'replay-awaited', rounds: 3, about: 'a trace, awaiting each write' },
  { name: 'replay-behind', rounds: 3, about: 'a trace, with writes left to finish behind' },
  { name: 'memory-speed', rounds: 9, about: 'MemoryCache: hits, mixed use and evicting inserts' },
  { name: 'memory-growth', rounds: 9, about: 'MemoryCache from 4 to 65,536 entries' },
  { name: 'http', rounds: 7, about: 'a 30 kB response in a service worker' },
  { name: 'growth-startup', rounds: 9, about: 'the first disk hit, at 5,000 and 50,000 entries' },
  { name: 'growth-evicting', rounds: 5, about: 'evicting writes, at 5,000 and 50,000 entries' },
  { name: 'huge', rounds: 3, about: 'both of those at 500,000 entries' },
  { name: 'heap', about: 'heap per entry at 100,000 entries', chromiumOnly: 'tells a page its heap size' },
  {
    name: 'long-tasks',
    rounds: 3,
    about: 'main-thread tasks at 100,000 entries',
    chromiumOnly: 'reports long tasks',
  },
  { name: 'churn', about: 'stored bytes against live bytes' },
  { name: 'tabs-delay', rounds: 5, about: 'the time until another tab sees a write' },
  { name: 'tabs-throughput', rounds: 3, about: 'writes from 1, 4 and 8 tabs' },
  { name: 'large-values', rounds: 5, about: 'values of 100 kB and 10 MB' },
  { name: 'idle', about: 'the work of a cache that is not being used' },
  { name: 'hit-rates', about: 'each eviction policy beside the optimum' },
]

/** The names that `--peers` takes. */
export const PEERS = [
  'idb-keyval',
  'Dexie',
  'localForage',
  'lru-cache-idb',
  'lru-cache+idb-keyval',
  'lru-cache',
  'mnemonist',
  'Map',
  'Workbox',
  'CacheStorage',
]
