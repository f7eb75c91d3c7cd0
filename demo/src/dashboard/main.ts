// The page around the panes: the shared disk, the origin, the controls and the inspector.
import { mountInspector } from 'tabcache/inspector'
import { countries } from '../countries.js'
import { $ } from '../dom.js'
import { watchEntries } from '../entries.js'
import { receive } from '../messages.js'
import type { Pane } from '../pane/main.js'
import { createShelf } from '../shelf.js'
import { watchSettings } from '../state.js'
import { plot } from './chart.js'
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

const worker = startWorker()
const opening = Promise.all([...document.querySelectorAll('iframe')].map(openPane))

const drawDisk = createShelf($('#disk'))
const redraw = watchEntries(entries => drawDisk(entries, countries.stats().disk.maxEntries))
await watchSettings(({ disk }) => countries.resize({ disk: { maxEntries: disk } }).then(redraw))
receive('read', redraw)
receive('read', plot)
watchOrigin()
bindControls()

const [panes] = await Promise.all([opening, worker])
$('#tour button').onclick = () => runTour(panes)
$('#stampede').onclick = stampede
$('#save').onclick = saveEverything
$('#clear').onclick = () => countries.clear()
$<HTMLFieldSetElement>('#actions').disabled = false
browse(panes, $('#browse'))
mountInspector(panes[0].cache, { target: $('#inspector') })

if (!(await countries.keys()).length) runTour(panes)
