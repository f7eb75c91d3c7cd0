import { useCached as useBaseline } from 'baseline/react/index.ts'
import { createElement, useLayoutEffect } from 'react'
import { createRoot } from 'react-dom/client'
import { useCached } from 'tabcache/react'
import { range } from '../../random.js'
import { BUILDS } from '../support/builds.js'
import { ensure, entriesOf, keyOf, thousands, valueOf } from '../support/data.js'
import { interleave, nextTask, settle, time } from '../support/measure.js'
import { buildsAt, growthFigures } from '../support/sizes.js'
import { cacheOptions } from '../support/stores.js'

const HOOKS = { tabcache: useCached, baseline: useBaseline }
const SIZES = [500, 5000]
const WRITES = 500
const TAG = 'shown'
const ROOMY = 100_000
const DEFAULT_MEMORY = 1000

/** Mounts `size` components that each show a key of their own. `memory` is the most entries in memory. */
async function mount(name, size, memory = ROOMY) {
  const cache = BUILDS[name](cacheOptions(`${name}-${size}-${memory}`, { memory }))
  const useValue = HOOKS[name]
  const counts = { renders: 0, loads: 0 }
  let origin = new Map(entriesOf(range(size)))
  let onShown

  async function loader(key) {
    counts.loads++
    return origin.get(key)
  }

  function Item({ id }) {
    const { value, loading, error } = useValue(cache, keyOf(id), loader, { tags: [TAG] })
    if (error) throw error
    counts.renders++
    useLayoutEffect(() => {
      if (!loading) onShown(value)
    }, [value, loading])
    return createElement('li', null, value?.title)
  }

  /** Resolves once every component shows its value of this revision, and is no longer loading. */
  function allShow(revision) {
    const waiting = new Set(range(size))
    return new Promise(resolve => {
      onShown = value => {
        if (value?.revision === revision) waiting.delete(value.id)
        if (!waiting.size) resolve()
      }
    })
  }

  async function timeReload(revision) {
    origin = new Map(entriesOf(range(size), revision))
    counts.loads = 0
    await settle()
    const [ms] = await time(() => Promise.all([allShow(revision), cache.expireByTag(TAG)]).then(cache.flush))
    ensure(counts.loads === size, `${name} ran ${counts.loads} loaders for ${size} hooks`)
    ensure(list.lastChild.textContent === valueOf(size - 1, revision).title, `${name} shows another value`)
    return ms
  }

  // The list is not in the document, so no time goes to layout.
  const list = document.createElement('ul')
  await cache.setMany(origin, { tags: [TAG] })
  const mounted = allShow(0)
  createRoot(list).render(range(size).map(id => createElement(Item, { key: id, id })))
  await mounted
  await cache.flush()
  return { cache, counts, timeReload }
}

export async function hooksWrites(job) {
  const apps = await buildsAt(job, SIZES, 'hooks', mount)
  const samples = await interleave(job, apps, async ({ name, cache, counts }, round) => {
    const entries = entriesOf(range(WRITES, SIZES[1] + round * WRITES))
    await settle()
    counts.renders = 0
    const [ms, stored] = await time(async () => {
      const results = await Promise.all(entries.map(([key, value]) => cache.set(key, value)))
      await nextTask()
      return results
    })
    ensure(stored.every(Boolean), `${name} did not store a write`)
    ensure(!counts.renders, `${name} rendered for a key that no hook shows`)
    return ms
  })
  const figures = growthFigures(apps, samples, 'ms', 1.5)
  return [{ title: `${WRITES} writes to keys that no hook shows`, figures }]
}

async function reloadAll(job, memory) {
  const apps = await buildsAt(job, SIZES, 'hooks', (name, size) => mount(name, size, memory))
  const samples = await interleave(
    job,
    apps,
    async (app, round) => (await app.timeReload(round + 1)) / app.size,
  )
  const figures = growthFigures(apps, samples, 'ms', 1.5)
  return { title: `Each hook, when one tag reloads them all, with memory for ${thousands(memory)}`, figures }
}

export const hooksReload = async job => [await reloadAll(job, DEFAULT_MEMORY), await reloadAll(job, ROOMY)]
