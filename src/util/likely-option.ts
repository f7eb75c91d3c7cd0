/** Our options, each with what other libraries and everyday speech call it. */
const SYNONYMS: Record<string, RegExp | undefined> = {
  ttl: /maxage|expir|life|time$/,
  maxEntries: /^(max|size)$|capacity|limit|items/,
  maxSize: /bytes/,
  maxBytes: /size/,
  sizeOf: /size./,
  key: /resolver/,
  prefix: /name|starts/,
}

/** Whether two names have the same letters, in any order, give or take one. */
function isTypo(given: string, option: string): boolean {
  let missing = option
  for (const letter of given) missing = missing.replace(letter, '')
  const shared = option.length - missing.length
  return shared >= Math.max(given.length, option.length) - 1
}

/** The known option that a name probably stands for: as a typo, a synonym, or a part or longer form of it. */
export function likelyOption(name: string, known: readonly string[]): string | undefined {
  const given = name.toLowerCase()
  return (
    known.find(option => isTypo(given, option.toLowerCase())) ??
    known.find(option => SYNONYMS[option]?.test(given)) ??
    known.find(option => option.toLowerCase().includes(given) || given.includes(option.toLowerCase()))
  )
}
