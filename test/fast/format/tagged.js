// Structured-clone values as JSON, so that a fixture can be read in review. Every object becomes [type, …parts].

export async function toTagged(value, seen = []) {
  if (value === undefined) return ['undefined']
  if (typeof value === 'bigint') return ['BigInt', String(value)]
  if (Object.is(value, -0)) return ['Number', '-0']
  if (typeof value === 'number' && !Number.isFinite(value)) return ['Number', String(value)]
  if (typeof value !== 'object' || value === null) return value
  if (seen.includes(value)) return ['ancestor', seen.indexOf(value)]
  const all = items => Promise.all([...items].map(item => toTagged(item, [...seen, value])))
  const type = Object.prototype.toString.call(value).slice(8, -1)
  if (type === 'Array' || type === 'Set') return [type, ...(await all(value))]
  if (type === 'Map') return [type, ...(await all([...value].flat()))]
  if (type === 'Object') return [type, ...(await all(Object.entries(value).flat()))]
  if (type === 'Date') return [type, +value]
  if (type === 'RegExp') return [type, value.source, value.flags]
  if (type === 'Error') return [type, value.message]
  if (type === 'Blob') return [type, await value.text(), value.type]
  if (type === 'ArrayBuffer') return [type, ...new Uint8Array(value)]
  return [type, ...value]
}

export function fromTagged(tagged, seen = []) {
  if (!Array.isArray(tagged)) return tagged
  const [type, ...parts] = tagged
  const fill = (container, add, width) => {
    const items = parts.map(part => fromTagged(part, [...seen, container]))
    for (let i = 0; i < items.length; i += width) add(container, items[i], items[i + 1])
    return container
  }
  const makers = {
    undefined: () => undefined,
    ancestor: () => seen[parts[0]],
    BigInt: () => BigInt(parts[0]),
    Number: () => Number(parts[0]),
    Array: () => fill([], (array, item) => array.push(item), 1),
    Set: () => fill(new Set(), (set, item) => set.add(item), 1),
    Map: () => fill(new Map(), (map, key, item) => map.set(key, item), 2),
    Object: () => fill({}, (object, key, item) => (object[key] = item), 2),
    Blob: () => new Blob([parts[0]], { type: parts[1] }),
    ArrayBuffer: () => new Uint8Array(parts).buffer,
  }
  if (makers[type]) return makers[type]()
  return type.endsWith('Array') ? new globalThis[type](parts) : new globalThis[type](...parts)
}
