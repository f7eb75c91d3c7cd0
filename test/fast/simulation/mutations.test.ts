// The simulation is worth only what it can catch. Each case breaks one mechanism in the bundled source.
import { expect, test } from 'vitest'
import { simulate } from './schedule.js'
import { bundle } from './world/bundle.js'

const MOST_SCHEDULES = 1000

const MUTATIONS = {
  "a fence ignores other tabs' deletes": {
    file: 'cache/coherence.ts',
    find: 'this.#core.fences.hitKey(key, ARMED, left)',
    replace: '',
    breaks: ['No resurrection', 'Isolation'],
  },
  'a commit does not look at its fences': {
    file: 'cache/apply.ts',
    find: 'if (fences.some(fence => fence.broken)) return false',
    replace: '',
    breaks: ['No resurrection', 'Isolation'],
  },
  'reads do not catch up': {
    file: 'disk/session.ts',
    find: 'if (!tx.caughtUp)',
    replace: "if (!tx.caughtUp && (mode === 'readwrite' || !this.#replica.head))",
    breaks: ['One order', 'Acknowledged means committed'],
  },
  'the budget allows one entry too many': {
    file: 'disk/draft.ts',
    find: 'usage.count > maxEntries ||',
    replace: 'usage.count > maxEntries + 1 ||',
    breaks: ['One budget'],
  },
  'a deleted value stays in its page': {
    file: 'disk/draft.ts',
    find: 'this.tainted.add(page)',
    replace: '{}',
    breaks: ['Deleted is gone'],
  },
  'loads take no Web Lock': {
    file: 'cache/flight.ts',
    find: "'load', fence.key, true,",
    replace: "'load', fence.key, false,",
    breaks: ['One load'],
  },
  'close() leaves the channel open': {
    file: 'cache/create-cache.ts',
    find: 'core.coherence.close()',
    replace: '',
    breaks: ['Nothing left'],
  },
}

test.each(Object.entries(MUTATIONS))('it is caught when %s', async (_name, mutation) => {
  const instantiate = await bundle(mutation)
  let error
  for (let seed = 1; seed <= MOST_SCHEDULES && !error; seed++) ({ error } = await simulate(instantiate, seed))
  expect(mutation.breaks, error?.message ?? 'No schedule failed').toContain(error?.rule)
})

test('a mutation that no longer applies is an error', async () => {
  const mutation = { file: 'disk/draft.ts', find: 'not in the source', replace: '' }
  await expect(bundle(mutation)).rejects.toThrow('no longer applies')
})
