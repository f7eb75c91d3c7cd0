import { createCache } from 'tabcache'
import { mountInspector } from 'tabcache/inspector'

const clock = { time: 1_800_000_000_000 }
const now = () => clock.time

const app = Object.assign(globalThis, {
  clock,
  mountInspector,
  create: options => (app.cache = createCache({ name: 'app', now, sizeOf: () => 100, ...options })),
  inspect: () => void mountInspector(app.cache, { target: document.querySelector('main'), now }),
})
