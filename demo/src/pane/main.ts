// One pane: a page of its own with its own memory, whether it is in a frame or in a real tab.
import { atlas, pick } from '../atlas.js'
import { countries, readCountry, type Read } from '../countries.js'
import { $ } from '../dom.js'
import { watchEntries } from '../entries.js'
import { receive, send } from '../messages.js'
import { createShelf } from '../shelf.js'
import { starred, toggleStar, watchSettings } from '../state.js'
import { drawCard, type Outcome } from './card.js'
import { colourMap, onMapClick, outline } from './map.js'

const STAMPEDE_READS = 50

const label = window.name || 'This tab'
const picker = $<HTMLSelectElement>('#picker')
const drawMemory = createShelf($('#memory'))
/** This pane's own order of use. The order of `list` is that of all panes together. */
const lastUse = new Map<string, number>()
let turn = 0

const redraw = watchEntries(entries => {
  const inMemory = entries.filter(entry => entry.tier === 'memory')
  inMemory.sort((a, b) => (lastUse.get(b.key) ?? 0) - (lastUse.get(a.key) ?? 0))
  drawMemory(inMemory, countries.stats().memory.maxEntries)
  colourMap(entries)
})

/** Reads a country and shows it. Resolves to `undefined` if it cannot be had. */
async function show(code: string): Promise<Read | undefined> {
  const mine = ++turn
  picker.value = code
  sessionStorage.setItem(label, code)
  lastUse.set(code, mine)
  $('#card').ariaBusy = 'true'

  const draw = (outcome: Outcome) => {
    if (mine !== turn) return
    drawCard(picker.selectedOptions[0].text, outcome)
    drawStar()
    outline(code)
  }
  // Only a slow read shows as waiting: a quick one would flicker, and its time would include the painting.
  const slow = setTimeout(draw, 100, 'waiting')
  const read = await readCountry(code).catch(() => undefined)
  clearTimeout(slow)
  draw(read ?? 'failed')

  // Recency reaches the disk by itself after a moment; flushing lets the dashboard show it at once.
  await countries.flush()
  redraw()
  if (read) send('read', { tier: read.tier, ms: read.ms })
  return read
}

function drawStar(): void {
  const codes = starred.get() ?? []
  $('#star').ariaPressed = String(codes.includes(picker.value))
  for (const [index, { code, name }] of atlas.entries()) {
    picker.options[index + 1].label = codes.includes(code) ? `${name} ★` : name
  }
  for (const button of document.querySelectorAll<HTMLButtonElement>('#card button'))
    button.disabled = !picker.value
}

$('h1').textContent = label
document.body.classList.toggle('framed', window !== parent)
picker.append(...atlas.map(({ code, name }) => new Option(name, code)))
picker.onchange = () => show(picker.value)
onMapClick(show)
$('#random').onclick = () => show(pick(atlas).code)
$('#again').onclick = () => show(picker.value)
$('#forget').onclick = () => countries.delete(picker.value)
$('#star').onclick = () => toggleStar(picker.value)

starred.subscribe(drawStar)
await watchSettings(({ memory }) => countries.resize({ memory: { maxEntries: memory } }).then(redraw))

receive('stampede', async ({ code }) => {
  const others = Array.from({ length: STAMPEDE_READS - 1 }, () => readCountry(code).catch(() => undefined))
  const reads = await Promise.all([show(code), ...others])
  send('stampeded', { code, reads: reads.filter(Boolean).length })
})

const last = sessionStorage.getItem(label)
if (last) show(last)

/** What a pane hands to the dashboard around it. */
export interface Pane {
  cache: typeof countries
  show: typeof show
}
frameElement?.dispatchEvent(new CustomEvent<Pane>('ready', { detail: { cache: countries, show } }))
