import { range, seeded } from '../../random.js'

export const BURST = 2000

const random = seeded(0)
const makeWord = () =>
  random()
    .toString(36)
    .slice(2, 5 + Math.floor(random() * 6))
const WORDS = range(4096).map(makeWord)
const TEXT = range(100_000)
  .map(() => WORDS[Math.floor(random() * WORDS.length)])
  .join(' ')

/** Keys do not sort in the order they are written in. `join` gives a flat string, as parsed input has. */
export const keyOf = id => ['item', (Math.imul(id, 0x9e3779b1) >>> 0).toString(36)].join(':')

/** A record of about 1 kB as JSON, the same each time for an id and a revision. */
export function valueOf(id, revision = 0) {
  const random = seeded(id + revision * 1_000_003)
  const whole = limit => Math.floor(random() * limit)
  const word = () => WORDS[whole(WORDS.length)]
  const text = length => {
    const start = whole(TEXT.length - length)
    return TEXT.slice(start, start + length)
  }
  return {
    id,
    revision,
    title: text(40),
    price: whole(100_000) / 100,
    available: random() < 0.8,
    updated: 1_700_000_000_000 + whole(1e10),
    tags: [word(), word(), word(), word()],
    seller: { id: whole(1e6), name: text(20), rating: whole(50) / 10 },
    variants: [0, 1, 2].map(() => ({ code: word(), stock: whole(500), label: text(24) })),
    description: text(520),
  }
}

export const entriesOf = (ids, revision) => ids.map(id => [keyOf(id), valueOf(id, revision)])

export function ensure(condition, problem) {
  if (!condition) throw new Error(`Wrong result: ${problem}`)
}

export function ensureValues(name, ids, values) {
  ids.forEach((id, index) =>
    ensure(JSON.stringify(values[index]) === JSON.stringify(valueOf(id)), `${name} for ${keyOf(id)}`),
  )
}

export const thousands = count => count.toLocaleString('en')
