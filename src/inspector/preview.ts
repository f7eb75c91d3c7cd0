import { clip, formatBytes, formatCount } from './format.js'

const MAX_CHARACTERS = 20_000
const MAX_STRING = 5000
const MAX_ITEMS = 200
const MAX_DEPTH = 12
const MAX_LINE = 60

/** Any value as indented text. Unlike JSON it shows all that a cache can hold, and it stops early on a huge one. */
export function preview(root: unknown): string {
  const ancestors: unknown[] = []
  let room = MAX_CHARACTERS

  function show(value: unknown): string {
    const text = leaf(value) ?? (ancestors.includes(value) ? '[circular]' : undefined)
    room -= (text?.length ?? 0) + 2 * ancestors.length + 2
    if (text !== undefined) return text
    ancestors.push(value)
    const nested = branch(value as object)
    ancestors.pop()
    return nested
  }

  function branch(value: object): string {
    const type = typeOf(value)
    if (Array.isArray(value)) return list('[', value as unknown[], show, ']')
    if (type === 'Set' || ArrayBuffer.isView(value))
      return list(`${type} [`, value as Set<unknown>, show, ']')
    if (type === 'Map') {
      return list(
        'Map {',
        value as Map<unknown, unknown>,
        pair => `${show(pair[0])} => ${show(pair[1])}`,
        '}',
      )
    }
    const property = (name: string) => {
      const label = /^[a-z_$][\w$]{0,80}$/i.test(name) ? name : leaf(name)!
      room -= label.length
      return `${label}: ${show((value as Record<string, unknown>)[name])}`
    }
    return list(type === 'Object' ? '{' : `${type} {`, Object.keys(value), property, '}')
  }

  function list<T>(open: string, items: Iterable<T>, showItem: (item: T) => string, close: string): string {
    const parts: string[] = []
    for (const item of items) {
      if (room <= 0 || parts.length === MAX_ITEMS || ancestors.length > MAX_DEPTH) {
        const { length, size } = items as { length?: number; size?: number }
        parts.push(`… ${formatCount((length ?? size)! - parts.length)} more`)
        break
      }
      parts.push(showItem(item))
    }
    const line = parts.join(', ')
    if (line.length <= MAX_LINE && !line.includes('\n')) return open + line + close
    return `${open}\n  ${parts.join(',\n').replaceAll('\n', '\n  ')}\n${close}`
  }

  return show(root)
}

/** By tag rather than `instanceof`, since the cache may live in another frame. */
const typeOf = (value: unknown) => Object.prototype.toString.call(value).slice(8, -1)

/** The text of a value that has no parts to list. */
function leaf(value: unknown): string | undefined {
  if (typeof value === 'string') return JSON.stringify(clip(value, MAX_STRING))
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value)
  const type = typeOf(value)
  switch (type) {
    case 'Date':
      return `Date(${(value as Date).toJSON() ?? 'invalid'})`
    case 'RegExp':
    case 'Error':
    case 'DOMException':
      return clip((value as Error).toString(), MAX_STRING)
    case 'Boolean':
    case 'Number':
    case 'String':
    case 'BigInt':
      return `${type}(${leaf(value.valueOf())})`
    case 'ArrayBuffer':
    case 'DataView':
      return `${type}(${formatBytes((value as ArrayBuffer).byteLength)})`
    case 'Blob':
    case 'File': {
      const file = value as File
      return `${type}(${[file.name, file.type, formatBytes(file.size)].filter(Boolean).join(', ')})`
    }
  }
}
