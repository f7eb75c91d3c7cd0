// One pane: a page of its own with its own memory, whether it is in a frame or in a real tab.
import { atlas, pick } from '../atlas.js'
import { $ } from '../dom.js'
import { watchEntries } from '../entries.js'
import { receive, send } from '../messages.js'
import { cache } from '../scenes/cache.js'
import { limitMemory } from '../scenes/limits.js'
import { read } from '../scenes/read.js'
import { forget } from '../scenes/remove.js'
import { rush } from '../scenes/stampede.js'
import { starred, toggleStar } from '../scenes/star.js'
import { createShelf } from '../shelf.js'
import { watchSettings } from '../state.js'
import { drawCard, type Outcome } from './card.js'
import { colourMap, onMapClick, outline } from './map.js'
import { timeReads, type Loads, type Read } from './timing.js'

const label = window.name || 'This tab'
const picker = $<HTMLSelectElement>('#picker')
const drawMemory = createShelf($('#memory'))
/** This pane's own order of use. The order of `list` is that of all panes together. */
const lastUse = new Map<string, number>()
let turn = 0

const redraw = watchEntries(entries => {
  const inMemory = entries.filter(entry => entry.tier === 'memory')
  inMemory.sort((a, b) => (lastUse.get(b.key) ?? 0) - (lastUse.get(a.key) ?? 0))
  drawMemory(inMemory, cache.stats().memory.maxEntries)
  colourMap(entries)
})

const readOnce: Loads = (code, ttl) => [read(code, ttl)]

/** Reads a country and shows it. Resolves to no reads if it cannot be had. */
async function show(code: string, loads = readOnce): Promise<Read[]> {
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
  const reads = await timeReads(code, loads)
  clearTimeout(slow)
  draw(reads.find(({ tier }) => tier === 'network') ?? reads[0] ?? 'failed')

  // Recency reaches the disk by itself after a moment; flushing lets the dashboard show it at once.
  await cache.flush()
  redraw()
  const timings = reads.map(({ tier, ms }) => ({ tier, ms }))
  send('reads', timings)
  return reads
}

function choose(code: string): void {
  send('scene', 'read')
  show(code)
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
picker.onchange = () => choose(picker.value)
onMapClick(choose)
$('#random').onclick = () => choose(pick(atlas).code)
$('#again').onclick = () => choose(picker.value)
$('#forget').onclick = () => {
  send('scene', 'remove')
  forget(picker.value)
}
$('#star').onclick = () => {
  send('scene', 'star')
  toggleStar(picker.value)
}

starred.subscribe(drawStar)
await watchSettings(({ memory }) => limitMemory(memory).then(redraw))

receive('stampede', async ({ code }) => {
  const reads = await show(code, rush)
  send('stampeded', { code, reads: reads.length })
})

const last = sessionStorage.getItem(label)
if (last) show(last)

/** What a pane hands to the dashboard around it. */
export interface Pane {
  cache: typeof cache
  show: typeof show
}
frameElement?.dispatchEvent(new CustomEvent<Pane>('ready', { detail: { cache, show } }))
