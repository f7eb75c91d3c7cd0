// Runs in a tab or worker, and evaluates the functions that its Context sends. It needs no driver.
import * as tabcache from 'tabcache'
import { decode, encode } from '../wire.js'
import * as helpers from './helpers.js'
import * as raw from './raw-database.js'

Object.assign(globalThis, helpers, { tabcache, raw })

const control = `http://127.0.0.1:${new URLSearchParams(location.search).get('control')}`
const post = (path, message) => fetch(control + path, { method: 'POST', body: encode(message) })

async function execute({ id, source, args, last }) {
  let answer
  try {
    answer = { id, value: await (0, eval)(`(${source})`)(...args) }
  } catch (error) {
    answer = { id, error }
  }
  if (!last) await post('/answer', answer).catch(error => post('/answer', { id, error }).catch(() => {}))
}

async function listen() {
  for (;;) {
    const response = await post('/next').catch(() => {})
    if (!response) return
    const command = decode(await response.text())
    execute(command)
    // A request in flight would keep the page out of the back/forward cache.
    if (command.last) return
  }
}

addEventListener('error', event => post('/uncaught', event.error ?? event.message))
addEventListener('unhandledrejection', event => post('/uncaught', event.reason))
addEventListener('pageshow', event => event.persisted && listen())
// A service worker lives only as long as it has an event to handle.
addEventListener('message', event => event.waitUntil?.(new Promise(resolve => setTimeout(resolve, 10_000))))
listen()
