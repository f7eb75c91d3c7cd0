import { createElement, StrictMode, version } from 'react'
import { flushSync, version as domVersion } from 'react-dom'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { createCache } from 'tabcache'
import { useCachedValue } from 'tabcache/react'
import { User } from './user.js'

const container = document.querySelector('main')
let root

const app = Object.assign(globalThis, {
  versions: [version, domVersion],
  createCache,
  cache: createCache({ name: 'users' }),
  /** The text of every render, without immediate repeats. */
  renders: [],
  /** Every loader call, for the test to settle. */
  loads: [],
  /** What React has complained of. */
  complaints: [],
  loader: (key, context) =>
    new Promise((resolve, reject) => app.loads.push({ key, context, resolve, reject })),

  /** Renders one component for each set of props. */
  show(...users) {
    root ??= createRoot(container)
    flushSync(() => root.render(tree(users)))
  },
  markup: (...users) => renderToString(tree(users)),
  hydrate(...users) {
    root = hydrateRoot(container, tree(users), { onRecoverableError: console.error })
  },
})

console.error = message => app.complaints.push(String(message))

function onRender(text) {
  if (app.renders.at(-1) !== text) app.renders.push(text)
}

function Value({ cache, id }) {
  const value = useCachedValue(cache, id)
  const text = value?.name ?? value ?? 'none'
  onRender(`${id}=${text}`)
  return createElement('button', null, text)
}

function tree(users) {
  const shared = { cache: app.cache, loader: app.loader, onRender }
  const children = users.map(({ valueOnly, ...props }, key) =>
    createElement(valueOnly ? Value : User, { key, ...shared, ...props }),
  )
  return createElement(StrictMode, null, children)
}
