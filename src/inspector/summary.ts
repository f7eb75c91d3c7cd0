import type { CacheStats, CacheStatus, TierStats } from '../index.js'
import { element, setText } from './dom.js'
import { formatBytes, formatCount, formatShare } from './format.js'

interface Summary {
  node: HTMLElement
  draw(stats: CacheStats): void
}

export function formatStatus({ state, reason, error }: CacheStatus): string {
  return state === 'memory' ? `memory only: ${error?.message ?? reason}` : state
}

/** The hit rate and budgets of each tier, and the reads that neither answered. */
export function createSummary(): Summary {
  const memory = tierCard('memory')
  const disk = tierCard('disk')
  const missRate = element('b')
  const loads = element('p')
  const misses = element('section', { 'aria-label': 'misses' }, element('h3', {}, 'misses', missRate), loads)

  return {
    node: element('div', { class: 'summary' }, memory.node, disk.node, misses),
    draw(stats) {
      const reads = stats.memory.hits + stats.disk.hits + stats.misses
      const share = (count: number) => (reads ? `${formatShare(count, reads)} of reads` : 'no reads yet')
      memory.draw(stats.memory, share(stats.memory.hits))
      disk.draw(stats.disk, share(stats.disk.hits))
      setText(missRate, share(stats.misses))
      const [missed, ran, failed] = [stats.misses, stats.loads, stats.loadErrors].map(formatCount)
      setText(loads, `misses ${missed} · loads ${ran} · failed ${failed}`)
    },
  }
}

function tierCard(name: string) {
  const rate = element('b')
  const entries = budget(`${name} entries`, formatCount, ' entries')
  const bytes = budget(`${name} bytes`, formatBytes, '')
  const counts = element('p')
  const heading = element('h3', { 'data-tier': name }, name, rate)
  return {
    node: element('section', { 'aria-label': name }, heading, counts, entries.node, bytes.node),
    draw(tier: TierStats, hitRate: string) {
      setText(rate, hitRate)
      entries.draw(tier.entries, tier.maxEntries)
      bytes.draw(tier.bytes, tier.maxBytes)
      setText(counts, `hits ${formatCount(tier.hits)} · evicted ${formatCount(tier.evictions)}`)
    },
  }
}

function budget(label: string, format: (amount: number) => string, unit: string) {
  const meter = element('meter', { 'aria-label': label })
  const text = element('span')
  return {
    node: element('p', {}, meter, text),
    draw(used: number, limit: number) {
      meter.value = used / limit || 0
      setText(text, `${format(used)} of ${format(limit)}${unit}`)
    },
  }
}
