import type { EntryInfo } from 'tabcache'
import { atlas } from '../atlas.js'
import { $, svg } from '../dom.js'

const shapes = new Map(
  atlas.map(({ code, name, path }) => [
    code,
    svg('path', { d: path, 'data-code': code }, svg('title', {}, name)),
  ]),
)
$('#places').append(...shapes.values())

export function onMapClick(listener: (code: string) => void): void {
  for (const [code, shape] of shapes) shape.onclick = () => listener(code)
}

/** Colours each country by the tier that would answer this pane. */
export function colourMap(entries: EntryInfo<string>[]): void {
  const held = new Map(entries.map(entry => [entry.key, entry]))
  for (const [code, shape] of shapes) {
    shape.dataset.tier = held.get(code)?.tier ?? 'none'
    shape.classList.toggle('stale', held.get(code)?.stale ?? false)
  }
}

export function outline(code: string): void {
  $('#outline').setAttribute('d', shapes.get(code)!.getAttribute('d')!)
}
