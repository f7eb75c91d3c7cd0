// JSON, with the values it lacks that tests compare.
const SPECIAL = { undefined, Infinity, '-Infinity': -Infinity, NaN }

const isSpecial = value => value === undefined || (typeof value === 'number' && !Number.isFinite(value))

export const encode = message =>
  JSON.stringify(message, (_, value) => {
    if (value instanceof Error) {
      const { name, message, code, key, cause } = value
      return { name, message, code, key, cause }
    }
    return isSpecial(value) ? { $special: String(value) } : value
  })

// A reviver would leave holes where `undefined` belongs.
function revive(value) {
  if (!value || typeof value !== 'object') return value
  if (value.$special) return SPECIAL[value.$special]
  for (const key of Object.keys(value)) value[key] = revive(value[key])
  return value
}

export const decode = text => revive(JSON.parse(text))

/** Whether a request is the lab's own. A service worker under test must leave these to the browser. */
export function isLabTraffic({ url }) {
  const { pathname, searchParams } = new URL(url)
  return searchParams.has('control') || /^\/(agent\.js|next|answer|uncaught|linger)$/.test(pathname)
}
