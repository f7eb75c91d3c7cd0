import { Component, createElement, startTransition, StrictMode, Suspense } from 'react'
import { flushSync } from 'react-dom'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { createCache } from 'tabcache'
import { useSuspenseCached } from 'tabcache/react'

const container = document.querySelector('main')
let root

const app = Object.assign(globalThis, {
  cache: createCache({ name: 'users' }),
  /** Every loader call, for the test to settle. */
  loads: [],
  /** What React has complained of. */
  complaints: [],
  /** How often the fallback has been put on screen. */
  fallbacks: 0,
  /** The error boundary's reset. */
  reset: undefined,
  loader: (key, context) =>
    new Promise((resolve, reject) => app.loads.push({ key, context, resolve, reject })),

  /** Renders one component for each set of props, all under one `<Suspense>`. */
  show(...users) {
    root ??= createRoot(container)
    flushSync(() => root.render(tree(users)))
  },
  transition: (...users) => startTransition(() => root.render(tree(users))),
  /** Renders as a server does, and hydrates that. Returns the server's text. */
  hydrate(...users) {
    container.innerHTML = renderToString(tree(users))
    const { textContent } = container
    root = hydrateRoot(container, tree(users), { onRecoverableError: console.error })
    return textContent
  },
})

console.error = (...parts) => app.complaints.push(parts.join(' '))

/** Shows a key as `value|loading|error`. With `next`, it goes on to that key once it has its own. */
function User({ id, options, next }) {
  // Inline, as apps write them: a new key, function and object on every render.
  const loader = (key, context) => app.loader(key, context)
  const { value, loading, error, refresh } = useSuspenseCached(app.cache, structuredClone(id), loader, {
    ...options,
  })
  const text = [value, loading ? 'loading' : '', error?.cause.message].join('|')
  return [
    createElement('button', { key: 'own', onClick: refresh }, text),
    next && createElement(User, { key: 'next', id: next }),
  ]
}

function Fallback() {
  return createElement('button', { ref: countFallback }, 'fallback')
}

function countFallback(button) {
  if (button) app.fallbacks++
}

class Boundary extends Component {
  state = { error: undefined }
  static getDerivedStateFromError = error => ({ error })

  render() {
    const { error } = this.state
    app.reset = () => this.setState({ error: undefined })
    if (!error) return this.props.children
    return createElement('button', { onClick: app.reset }, `caught ${error.cause?.message ?? error.message}`)
  }
}

function tree(users) {
  const children = users.map((props, key) => createElement(User, { key, ...props }))
  const suspense = createElement(Suspense, { fallback: createElement(Fallback) }, children)
  return createElement(StrictMode, null, createElement(Boundary, null, suspense))
}
