// Calls that reach a few entries by tag or by prefix, in a small cache and in a large one.
import { pick, range } from '../../random.js'
import { BUILDS } from '../support/builds.js'
import { BURST, ensure, keyOf, valueOf } from '../support/data.js'
import { interleave, mapValues, settle, time } from '../support/measure.js'
import { buildsAt, growthFigures } from '../support/sizes.js'
import { cacheOptions } from '../support/stores.js'

const SIZES = [8000, 80_000]
const GROUP = 4
const CHANGES = 50
const LISTINGS = 10

/** Both the tag of a group's entries and the prefix of their keys. */
const nameOf = group => `${keyOf(group)}/`

/** A group's entries were written far apart, and so do not share a page. */
function entryOf(id, groups, tagged) {
  const name = nameOf(id % groups)
  return [name + Math.floor(id / groups), valueOf(id), tagged ? { tags: [name] } : undefined]
}

async function prepare(name, size, tagged) {
  const open = () => BUILDS[name](cacheOptions(`${name}-${size}`))
  const cache = open()
  for (let from = 0; from < size; from += BURST) {
    await cache.setMany(range(BURST, from).map(id => entryOf(id, size / GROUP, tagged)))
  }
  await cache.close()
  return { open }
}

/** The ms for `call` of each group in turn. It must reach just the group's entries. */
async function timeCalls(groups, call) {
  const names = groups.map(nameOf)
  const counts = []
  await settle()
  const [ms] = await time(async () => {
    for (const name of names) counts.push(await call(name))
  })
  ensure(
    counts.every(count => count === GROUP),
    `calls reached ${counts} entries, in place of ${GROUP} each`,
  )
  return ms
}

async function measure(job, { by, method, atMost }) {
  const tagged = by === 'tag'
  const caches = await buildsAt(job, SIZES, 'entries', (name, size) => prepare(name, size, tagged))
  const samples = await interleave(job, caches, async ({ open, size }, round) => {
    const cache = open()
    await cache.sync()
    ensure(cache.stats().disk.entries === size, 'the cache is not full')
    const groups = size / GROUP
    const [firstGroup, ...changed] = pick(1 + CHANGES, groups, round)
    const list = async name => (await cache.keys({ [by]: name })).length
    const first = await timeCalls([firstGroup], list)
    const listing = await timeCalls(changed.slice(0, LISTINGS), list)
    const changing = await timeCalls(changed, cache[method])
    const ids = changed.flatMap(group => range(GROUP).map(member => group + member * groups))
    await cache.setMany(ids.map(id => entryOf(id, groups, tagged)))
    await cache.close()
    return { first, listing, changing }
  })
  const result = (title, part, limit) => {
    const times = mapValues(samples, rounds => rounds.map(round => round[part]))
    return { title, figures: growthFigures(caches, times, 'ms', limit) }
  }
  return [
    result(`${CHANGES} ${method}, of ${GROUP} entries each`, 'changing', atMost),
    result(`${LISTINGS} keys({ ${by} })`, 'listing', atMost),
    result(`The first keys({ ${by} }) after opening`, 'first'),
  ]
}

export const growthTags = job => measure(job, { by: 'tag', method: 'expireByTag', atMost: 1.5 })
/** Prefixes have no index, so this has no limit: it measures the cost that the docs state. */
export const growthPrefixes = job => measure(job, { by: 'prefix', method: 'deleteByPrefix' })
