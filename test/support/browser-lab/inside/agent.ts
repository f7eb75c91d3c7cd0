// Runs in a tab or worker, and evaluates the functions that its Context sends. It needs no driver.
import * as tabcache from 'tabcache'
import { decode, encode } from '../wire.js'
import * as helpers from './helpers.js'
import * as raw from './raw-database.js'

Object.assign(globalThis, helpers, { tabcache, raw })

const control = `http://127.0.0.1:${new URLSearchParams(location.search).get('control')}`
const post = async (path, message) =>
  (await fetch(control + path, { method: 'POST', body: encode(message) })).text()
const call = ({ source, args }) => (0, eval)(`(${source})`)(...args)

let answered

async function execute(command) {
  const { id } = command
  let answer
  try {
    answer = { id, value: await call(command) }
  } catch (error) {
    answer = { id, error }
  }
  answered = post('/answer', answer).catch(error => post('/answer', { id, error }).catch(() => {}))
}

/** Navigates once the agent's requests are over: one in flight keeps a page out of the back/forward cache. */
async function leave(command) {
  await answered
  await new Promise(resolve => setTimeout(resolve))
  call(command)
}

async function listen() {
  for (;;) {
    const text = await post('/next').catch(() => {})
    if (!text) return
    const command = decode(text)
    if (command.last) return leave(command)
    execute(command)
  }
}

addEventListener('error', event => post('/uncaught', event.error ?? event.message))
addEventListener('unhandledrejection', event => post('/uncaught', event.reason))
addEventListener('pageshow', event => event.persisted && listen())
// A service worker lives only as long as it has an event to handle.
addEventListener('message', event => event.waitUntil?.(new Promise(resolve => setTimeout(resolve, 10_000))))
listen()
