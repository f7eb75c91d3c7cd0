import { $, formatTime, svg } from '../dom.js'
import type { Timing } from '../types.js'

/** How many reads are kept, but for a stampede, which is shown whole. */
const SLOTS = 40
const chart = $<SVGElement>('#chart')
const reads: Timing[] = []

/** A logarithmic scale, from 0.03 ms at the bottom to 5 s at the top, in per cent of the height. */
const yOf = (ms: number) => 100 - 19 * Math.log10(Math.min(5000, Math.max(0.05, ms)) / 0.03)

for (const [ms, label] of [
  [0.1, '0.1 ms'],
  [10, '10 ms'],
  [1000, '1 s'],
] as const) {
  const y = `${yOf(ms)}%`
  chart.append(svg('line', { x2: '100%', y1: y, y2: y }), svg('text', { x: -8, y }, label))
}
const bars = chart.appendChild(svg('g', {}))

export function clearChart(): void {
  reads.length = 0
  plot([])
}

/** Adds reads, from any pane in any tab, to the chart. */
export function plot(added: Timing[]): void {
  if (added.length === 1 && reads.length >= SLOTS) reads.shift()
  reads.push(...added)
  const slots = Math.max(SLOTS, reads.length)
  bars.replaceChildren(
    ...reads.map(({ tier, ms }, index) => {
      const box = {
        x: `${(100 * index) / slots}%`,
        y: `${yOf(ms)}%`,
        width: `${72 / slots}%`,
        height: `${100 - yOf(ms)}%`,
      }
      return svg('rect', { ...box, rx: 2, 'data-tier': tier }, svg('title', {}, `${tier} ${formatTime(ms)}`))
    }),
  )
  for (const tier of ['memory', 'disk', 'network', 'shared']) {
    $(`#legend [data-tier=${tier}] b`).textContent = String(reads.filter(each => each.tier === tier).length)
  }
}
