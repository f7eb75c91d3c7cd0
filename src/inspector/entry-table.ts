import type { EntryInfo, Key } from '../index.js'
import { element, setText } from './dom.js'
import { clip, formatBytes, formatDuration, formatKey, formatState, isStale } from './format.js'

export const ROW_HEIGHT = 26
/** Browsers cap an element's height, Firefox near 17 million px. A longer list scrolls faster instead. */
const MAX_HEIGHT = 8_000_000
const COLUMNS = ['key', 'tier', 'state', 'age', 'size', 'tags']

/** A scrolling table that has DOM rows only for the entries in view. */
export class EntryTable {
  readonly node: HTMLElement
  #scroller = element('div', { class: 'scroller', role: 'presentation', tabindex: '-1' })
  #spacer = element('div', { role: 'presentation' })
  #rows = element('div', { class: 'rows', role: 'rowgroup' })
  #entries: readonly EntryInfo[] = []
  /** The index of the entry in the top row. */
  #first = 0
  #selected: Key | undefined
  #now: () => number
  #onSelect: (key: Key) => void

  constructor(now: () => number, onSelect: (key: Key) => void) {
    this.#now = now
    this.#onSelect = onSelect
    const titles = COLUMNS.map(name => element('span', { role: 'columnheader' }, name))
    const head = element('div', { class: 'head', role: 'row', 'aria-rowindex': '1' }, ...titles)
    this.node = element('div', { role: 'grid', 'aria-label': 'Entries', tabindex: '0' }, head, this.#scroller)
    this.#spacer.append(this.#rows)
    this.#scroller.append(this.#spacer)
    this.#scroller.onscroll = () => this.draw()
    this.node.onkeydown = event => this.#navigate(event)
    // On the press, since a live list may put another entry in this row before the release.
    this.#rows.onmousedown = ({ target }) => {
      const row = [...this.#rows.children].findIndex(each => each.contains(target as Node))
      if (row >= 0) this.#select(this.#first + row)
    }
  }

  setEntries(entries: readonly EntryInfo[]): void {
    this.#entries = entries
    this.#spacer.style.height = `${Math.min(MAX_HEIGHT, entries.length * ROW_HEIGHT)}px`
    this.node.setAttribute('aria-rowcount', String(entries.length + 1))
    this.draw()
  }

  scrollToTop(): void {
    this.#scroller.scrollTop = 0
  }

  draw(): void {
    const { scrollTop, clientHeight } = this.#scroller
    const top = scrollTop * this.#speed()
    this.#first = Math.floor(top / ROW_HEIGHT)
    const shown = this.#entries.slice(this.#first, this.#first + Math.ceil(clientHeight / ROW_HEIGHT) + 1)
    const rows = this.#rows
    rows.style.top = `${scrollTop - (top % ROW_HEIGHT)}px`
    while (rows.children.length > shown.length) rows.lastChild!.remove()
    while (rows.children.length < shown.length) {
      rows.append(
        element('div', { role: 'row' }, ...COLUMNS.map(() => element('span', { role: 'gridcell' }))),
      )
    }
    this.node.removeAttribute('aria-activedescendant')
    const now = this.#now()
    shown.forEach((entry, index) => this.#drawRow(rows.children[index], entry, this.#first + index, now))
  }

  #drawRow(row: Element, entry: EntryInfo, index: number, now: number): void {
    const selected = entry.key === this.#selected
    row.id = `row-${index}`
    row.setAttribute('aria-rowindex', String(index + 2))
    row.setAttribute('aria-selected', String(selected))
    row.classList.toggle('stale', isStale(entry, now))
    row.children[1].setAttribute('data-tier', entry.tier)
    if (selected) this.node.setAttribute('aria-activedescendant', row.id)
    const texts = [
      formatKey(entry.key),
      entry.tier,
      formatState(entry, now),
      formatDuration(now - entry.mtime),
      formatBytes(entry.size),
      entry.tags.join(', '),
    ]
    texts.forEach((text, column) => setText(row.children[column], clip(text, 300)))
  }

  /** How many px of the list pass for each px scrolled. */
  #speed(): number {
    const height = this.#entries.length * ROW_HEIGHT
    const view = this.#scroller.clientHeight
    return height > MAX_HEIGHT ? (height - view) / (MAX_HEIGHT - view) : 1
  }

  #navigate(event: KeyboardEvent): void {
    const scroller = this.#scroller
    const count = this.#entries.length
    const page = Math.floor(scroller.clientHeight / ROW_HEIGHT)
    const steps: Record<string, number | undefined> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: count,
      Home: -count,
    }
    const step = steps[event.key]
    if (!step || !count) return
    event.preventDefault()
    const current = this.#entries.findIndex(entry => entry.key === this.#selected)
    const index = Math.max(0, Math.min(count - 1, (current < 0 ? this.#first - 1 : current) + step))
    const highest = (index * ROW_HEIGHT) / this.#speed()
    const lowest = ((index + 1) * ROW_HEIGHT - scroller.clientHeight) / this.#speed()
    scroller.scrollTop = Math.max(lowest, Math.min(highest, scroller.scrollTop))
    this.#select(index)
  }

  #select(index: number): void {
    this.#selected = this.#entries[index].key
    this.draw()
    this.#onSelect(this.#selected)
  }
}
