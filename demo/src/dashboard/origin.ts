import { landmarks, pick } from '../atlas.js'
import { $, animate, plural } from '../dom.js'
import { receive, send } from '../messages.js'
import { cache } from '../scenes/cache.js'
import { changeSettings, getSettings, watchSettings } from '../state.js'
import { clearChart } from './chart.js'
import { showCode } from './code.js'

/** Asks the origin how many requests this visit has made, and shows that. `undefined` if it is not running. */
async function countRequests(): Promise<number | undefined> {
  const { offline, visit } = await getSettings()
  const requests: number | undefined = await fetch(`/api/requests?visit=${visit}`)
    .then(response => response.json())
    .catch(() => undefined)
  $('#origin .count').textContent = requests === undefined ? 'stopped' : offline ? 'cut off' : 'running'
  const counter = $('#requests')
  if (requests !== undefined && counter.textContent !== String(requests)) {
    counter.textContent = String(requests)
    $('#requests + span').textContent = requests === 1 ? 'request' : 'requests'
    animate(counter, [{ scale: 1.3 }, { scale: 1 }])
  }
  return requests
}

/** Starts the counter from zero, and keeps it current. */
export async function watchOrigin(): Promise<void> {
  await changeSettings({ visit: Math.random().toString(36).slice(2) })
  watchSettings(countRequests)
  setInterval(() => document.hidden || countRequests(), 1000)
  receive('reads', reads => reads.some(({ tier }) => tier === 'network') && countRequests())
}

/** Deletes a country so that a scene can fetch it, unless it could not be fetched again. Resolves to whether it did. */
export async function forgetIfOnline(code: string): Promise<boolean> {
  if ((await getSettings()).offline || (await countRequests()) === undefined) return false
  await cache.delete(code)
  return true
}

const UNREACHABLE = 'The origin cannot be reached.'

let latest: { code: string; before: number | undefined; panes: number; reads: number } | undefined

/** Has every pane, in every tab, ask for one missing country many times at once. */
export async function stampede(): Promise<void> {
  const { code, name } = pick(landmarks)
  $('#stampede-result').textContent = `Every pane asks for ${name}…`
  showCode('stampede')
  if (!(await forgetIfOnline(code))) {
    $('#stampede-result').textContent = UNREACHABLE
    return
  }
  latest = { code, before: await countRequests(), panes: 0, reads: 0 }
  clearChart()
  send('stampede', { code })
}

receive('stampeded', async ({ code, reads }) => {
  const run = latest
  if (run?.code !== code) return
  run.panes++
  run.reads += reads
  const requests = ((await countRequests()) ?? 0) - (run.before ?? 0)
  $('#stampede-result').textContent = run.reads
    ? `${run.reads} reads in ${plural(run.panes, 'pane')}, ${plural(requests, 'request')}.`
    : UNREACHABLE
})
