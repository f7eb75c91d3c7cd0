/** A seeded source of numbers from 0 up to 1: a Weyl sequence through an integer hash. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x2c1b3c6d)
  return () => {
    state = (state + 0x9e3779b9) | 0
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97)
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32
  }
}

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index)

/** `count` different numbers below `limit`, in random order. */
export function pick(count, limit, seed) {
  const random = seeded(seed)
  const numbers = range(limit)
  for (let index = 0; index < count; index++) {
    const other = index + Math.floor(random() * (limit - index))
    ;[numbers[index], numbers[other]] = [numbers[other], numbers[index]]
  }
  return numbers.slice(0, count)
}

/** Draws numbers below `limit`, of which the lowest are the most popular, by Zipf's law with exponent 0.8. */
export function skewed(limit, seed) {
  const random = seeded(seed)
  const span = (limit + 1) ** 0.2 - 1
  return () => Math.floor((1 + random() * span) ** 5) - 1
}
