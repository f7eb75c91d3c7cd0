import { range, seeded } from './random.js'

/** The 30 kB of text that the origin serves for an id. */
export function responseBody(id) {
  const random = seeded(id)
  const word = () => random().toString(36).slice(2, 9).padEnd(7, '0')
  return range(3750).map(word).join(' ') + '\n'
}
