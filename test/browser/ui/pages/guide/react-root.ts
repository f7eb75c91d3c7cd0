import { createElement, StrictMode } from 'react'
import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'

const root = createRoot(document.body.appendChild(document.createElement('main')))

export const render = (component, props) =>
  flushSync(() => root.render(createElement(StrictMode, null, createElement(component, props))))
export const hide = () => flushSync(() => root.render(null))
