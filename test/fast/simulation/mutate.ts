// Ways to break the package from outside, which hold however its source is arranged.

/** Has `createCache` go through `create(options, original)`. */
export function withCreate(instantiate, create) {
  return (number, globals) => {
    const copy = instantiate(number, globals)
    return { ...copy, exports: { createCache: options => create(options, copy.exports.createCache) } }
  }
}

/** Replaces some methods of every cache with those that `methodsFor(cache)` returns. */
export function withCaches(instantiate, methodsFor) {
  return withCreate(instantiate, (options, createCache) => {
    const cache = createCache(options)
    return Object.assign(Object.create(cache), methodsFor(cache))
  })
}
