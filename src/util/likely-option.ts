/** Our options, each with what other libraries and everyday speech call it. The first that fits is taken. */
const SYNONYMS = {
  ttl: /age(sec|ms|$)|expir|life|(cache|stale)time/,
  maxAge: /ttl|staletime/,
  maxEntries: /^(max|size)$|capacity|limit|items|keys/,
  maxSize: /bytes/,
  maxBytes: /size/,
  sizeOf: /size.|length/,
  key: /resolver|normalizer|hash/,
  prefix: /name|starts/,
  loader: /fetch|fn/,
  target: /container|parent|root|^el/,
}

/** How many characters must be added, removed or replaced to turn one text into the other. */
function editDistance(from: string, to: string): number {
  let above = [...Array(to.length + 1).keys()]
  for (let i = 0; i < from.length; i++) {
    const row = [i + 1]
    for (let j = 0; j < to.length; j++) {
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + (from[i] === to[j] ? 0 : 1)))
    }
    above = row
  }
  return above[to.length]
}

/** The known option that a name probably stands for: as a typo, a synonym, or a part or longer form of it. */
export function likelyOption(name: string, known: readonly string[]): string | undefined {
  const given = name.toLowerCase()
  const find = (test: (option: string) => boolean) => known.find(option => test(option.toLowerCase()))
  return (
    find(option => editDistance(given, option) <= Math.min(2, given.length / 2)) ??
    Object.entries(SYNONYMS).find(
      ([option, synonym]) => known.includes(option) && synonym.test(given),
    )?.[0] ??
    find(option => option.includes(given) || given.includes(option))
  )
}
