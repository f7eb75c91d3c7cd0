import { createElement } from 'react'
import { useCached } from 'tabcache/react'

/** Shows a key as `value|loading|error`. Rendered both in Node and in the browser. */
export function User({ cache, id, loader, options, onRender }) {
  // Inline, as apps write them: a new function and object on every render.
  const result = useCached(cache, id, loader && ((key, context) => loader(key, context)), { ...options })
  const { value, loading, error } = result
  const text = [value?.name ?? value, loading ? 'loading' : '', error?.cause?.message ?? error?.message].join(
    '|',
  )
  onRender?.(`${id}=${text}`)
  return createElement('button', { onClick: result.refresh }, text)
}
