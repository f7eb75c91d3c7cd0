// The page around the panes: the shared disk, the origin, the controls and the inspector.
import { mountInspector } from 'tabcache/inspector'
import { $ } from '../dom.js'
import { watchEntries } from '../entries.js'
import { receive } from '../messages.js'
import type { Pane } from '../pane/main.js'
import { cache } from '../scenes/cache.js'
import { limitDisk } from '../scenes/limits.js'
import { clear } from '../scenes/remove.js'
import { createShelf } from '../shelf.js'
import { watchSettings } from '../state.js'
import { plot } from './chart.js'
import { showCode } from './code.js'
import { bindControls } from './controls.js'
import { saveEverything, startWorker } from './offline.js'
import { stampede, watchOrigin } from './origin.js'
import { browse, runTour } from './tour.js'

/** Loads a pane into its frame, and keeps the frame as tall as the pane. */
function openPane(frame: HTMLIFrameElement): Promise<Pane> {
  return new Promise(resolve => {
    frame.addEventListener('ready', event => {
      const { body } = frame.contentDocument!
      new ResizeObserver(() => (frame.style.height = `${body.offsetHeight}px`)).observe(body)
      resolve((event as CustomEvent<Pane>).detail)
    })
    frame.src = '/pane.html'
  })
}

showCode('read')
const worker = startWorker()
await watchOrigin()
const opening = Promise.all([...document.querySelectorAll('iframe')].map(openPane))

const drawDisk = createShelf($('#disk'))
const redraw = watchEntries(entries => drawDisk(entries, cache.stats().disk.maxEntries))
await watchSettings(({ disk }) => limitDisk(disk).then(redraw))
receive('reads', redraw)
receive('reads', plot)
receive('scene', showCode)
bindControls()

const [panes] = await Promise.all([opening, worker])
$('#tour button').onclick = () => runTour(panes)
$('#stampede').onclick = stampede
$('#save').onclick = saveEverything
$('#clear').onclick = () => {
  showCode('remove')
  clear()
}
$<HTMLFieldSetElement>('#actions').disabled = false
browse(panes, $('#browse'))
mountInspector(panes[0].cache, { target: $('#inspector') })

if (!(await cache.keys()).length) runTour(panes)
