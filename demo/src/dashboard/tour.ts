import { landmarks, pick } from '../atlas.js'
import { $, formatTime } from '../dom.js'
import type { Pane } from '../pane/main.js'
import { cache } from '../scenes/cache.js'
import { showCode } from './code.js'
import { forgetIfOnline } from './origin.js'

const COUNTRY = 'BRA'
const PAUSE = 900
const pause = () => new Promise(resolve => setTimeout(resolve, PAUSE))

/** Reads one country three times, so that each tier answers once. */
export async function runTour([a, b]: Pane[]): Promise<void> {
  const tour = $('#tour')
  const steps = [...tour.querySelectorAll('li')]
  if (tour.ariaBusy) return
  tour.ariaBusy = 'true'
  showCode('read')
  for (const step of steps) step.className = 'ahead'
  await forgetIfOnline(COUNTRY)
  await Promise.all([a.cache.sync(), b.cache.sync()])

  for (const [index, pane] of [a, b, b].entries()) {
    const step = steps[index]
    if (index) await pause()
    step.className = ''
    $('b', step).textContent = '…'
    const [read] = await pane.show(COUNTRY)
    step.dataset.tier = read?.tier ?? 'failed'
    $('b', step).textContent = read ? `${read.tier} ${formatTime(read.ms)}` : 'offline'
  }
  tour.ariaBusy = null
}

/** While the switch is on, the panes browse as people do: often back to what was seen lately. */
export function browse(panes: Pane[], toggle: HTMLInputElement): void {
  let timer: number | undefined

  async function step() {
    const recent = (await cache.keys()).slice(-6)
    pick(panes).show(recent.length && Math.random() < 0.6 ? pick(recent) : pick(landmarks).code)
  }

  toggle.onchange = () => {
    clearInterval(timer)
    if (!toggle.checked) return
    showCode('read')
    timer = setInterval(step, PAUSE)
  }
}
