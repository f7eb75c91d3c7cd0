/** A seeded source of choices: a counter, scrambled by the MurmurHash3 finalizer. */
export function createRandom(seed) {
  const scramble = x => {
    x = Math.imul(x ^ (x >>> 16), 0x85ebca6b)
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35)
    return (x ^ (x >>> 16)) >>> 0
  }
  let counter = scramble(seed)
  const next = () => scramble((counter = (counter + 0x9e3779b9) | 0)) / 2 ** 32
  const int = (min, max) => min + Math.floor(next() * (max - min + 1))
  return {
    next,
    int,
    chance: odds => odds > 0 && next() < odds,
    pick: items => items[int(0, items.length - 1)],
    /** One of the names in `{ name: weight }`. */
    weighted(weights) {
      let left = 0
      for (const name in weights) left += weights[name]
      left *= next()
      for (const name in weights) {
        left -= weights[name]
        if (left < 0) return name
      }
    },
  }
}
