// Runs `useCached` without a DOM.
import { createElement } from 'react'
import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { useCached } from 'tabcache/react'
import { afterEach, expect } from 'vitest'
import { until } from './tabs.js'

const roots = []
afterEach(() => roots.splice(0).forEach(root => root.unmount()))

/** Mounts a component that draws nothing, and so needs no DOM. Returns the hook's latest result. */
export function mount(cache, key, loader, options) {
  globalThis.window ??= { HTMLIFrameElement: class {} }
  const root = createRoot({ nodeType: 1, tagName: 'DIV', ownerDocument: null, addEventListener() {} })
  const view = {}
  const Component = () => void Object.assign(view, useCached(cache, key, loader, options))
  roots.push(root)
  flushSync(() => root.render(createElement(Component)))
  return view
}

export const shows = (view, value) => until(() => expect(view).toMatchObject({ value, loading: false }))
