import { toRaw, unref, type Ref } from 'vue'

type Whole = Date | RegExp | URL | URLSearchParams | ArrayBuffer | ArrayBufferView
type Collection = ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>

/** A value whose refs, at any depth, have been replaced by what they hold. */
export type Unwrapped<T> =
  T extends Readonly<Ref<infer Inner>>
    ? Unwrapped<Inner>
    : T extends string | number | Whole | Collection
      ? T
      : { [Name in keyof T]: Unwrapped<T[Name]> }

/**
 * A value with no ref or proxy in it, which therefore stays as it is now. Reading it all makes Vue track it all.
 * Parts that hold nothing reactive are not copied. A cycle is left for `cacheKey` to refuse.
 */
export function unwrap(given: unknown, ancestors: readonly unknown[] = []): unknown {
  const value = unref(given)
  const raw = toRaw(value)
  if (typeof value !== 'object' || value === null || ancestors.includes(raw)) return raw
  let isReactive = value !== raw
  const unwrapPart = (part: unknown): unknown => {
    const plain = unwrap(part, [...ancestors, raw])
    if (!Object.is(plain, part)) isReactive = true
    return plain
  }
  const copy = mapParts(value, unwrapPart)
  return copy && isReactive ? copy : raw
}

/** `undefined` for an object that is not a plain container. */
function mapParts(value: object, map: (part: unknown) => unknown): object | undefined {
  if (Array.isArray(value)) return Array.from(value, map)
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype === Set.prototype) return new Set(Array.from(value as Set<unknown>, map))
  if (prototype === Map.prototype)
    return new Map(Array.from(value as Map<unknown, unknown>, ([key, part]) => [map(key), map(part)]))
  if (prototype !== Object.prototype && prototype !== null) return undefined
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, map(part)]))
}
