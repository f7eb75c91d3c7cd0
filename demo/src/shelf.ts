import type { EntryInfo } from 'tabcache'
import { $, animate } from './dom.js'
import { flagUrl } from './files.js'

/** Draws a tier's entries as a row of flags, which slide as their order changes and drop out when they leave. */
export function createShelf(shelf: HTMLElement) {
  const list = $('ul', shelf)
  const chips = new Map<string, HTMLElement>()

  return function draw(entries: EntryInfo<string>[], limit: number): void {
    $('.count', shelf).textContent = `${entries.length} of ${limit}`
    const crowded = list.classList.toggle('crowded', entries.length > 30)
    const before = new Map([...chips.values()].map(chip => [chip, { x: chip.offsetLeft, y: chip.offsetTop }]))

    const staying = new Set(entries.map(entry => entry.key))
    for (const [code, chip] of chips) {
      if (staying.has(code)) continue
      chips.delete(code)
      dropOut(chip, before.get(chip)!)
    }

    entries.forEach(({ key, stale }, index) => {
      if (!chips.has(key)) chips.set(key, createChip(key))
      const chip = chips.get(key)!
      chip.classList.toggle('stale', stale)
      chip.title = stale ? `${key}, stale` : key
      if (list.children[index] !== chip) list.insertBefore(chip, list.children[index] ?? null)
    })

    if (crowded) return
    for (const chip of chips.values()) {
      const from = before.get(chip)
      const [x, y] = from ? [from.x - chip.offsetLeft, from.y - chip.offsetTop] : [0, 24]
      if (x || y) animate(chip, [{ translate: `${x}px ${y}px`, opacity: from ? 1 : 0 }, { translate: '0 0' }])
    }
  }
}

function createChip(code: string): HTMLElement {
  const chip = document.createElement('li')
  const flag = Object.assign(new Image(), { loading: 'lazy', src: flagUrl(code), alt: '' })
  chip.append(flag, code)
  return chip
}

async function dropOut(chip: HTMLElement, { x, y }: { x: number; y: number }): Promise<void> {
  chip.classList.add('leaving')
  Object.assign(chip.style, { left: `${x}px`, top: `${y}px` })
  await animate(chip, [{}, { translate: '40px 0', offset: 0.4 }, { translate: '56px 14px', opacity: 0 }], 900)
  chip.remove()
}
