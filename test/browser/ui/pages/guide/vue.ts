import User from 'guide:vue'
import { createSSRApp, h, render } from 'vue'
import { renderToString } from 'vue/server-renderer'

Object.assign(globalThis, {
  __VUE_OPTIONS_API__: false,
  __VUE_PROD_DEVTOOLS__: false,
  __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: false,
})

export const show = id => render(h(User, { id }), document.body)
export const hide = () => render(null, document.body)

/** Renders as a server does, and hydrates that. Returns the server's markup. */
export async function hydrate(id) {
  const markup = await renderToString(createSSRApp(User, { id }))
  document.body.innerHTML = markup
  createSSRApp(User, { id }).mount(document.body)
  return markup
}
