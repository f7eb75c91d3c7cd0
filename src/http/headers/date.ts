const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec']

const FORMATS = [
  /^(?:mon|tue|wed|thu|fri|sat|sun), (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^(?:mon|tues|wednes|thurs|fri|satur|sun)day, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^(?:mon|tue|wed|thu|fri|sat|sun) (?<month>\w{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
]

/**
 * An HTTP-date (RFC 9110 §5.6.7) in epoch ms, or `undefined` if malformed. `Date.parse` will not do: it takes
 * `0` for a date and reads the asctime format in the local time zone. `now` settles a two-digit year.
 */
export function parseDate(value: string | null | undefined, now: number): number | undefined {
  const text = value?.toLowerCase()
  const parts = text && FORMATS.map(format => format.exec(text)).find(Boolean)?.groups
  if (!parts) return undefined

  let year = Number(parts.year)
  if (parts.year.length === 2) {
    const latest = new Date(now).getUTCFullYear() + 50
    year = latest - ((latest - year) % 100)
  }
  const month = MONTHS.indexOf(parts.month)
  const [hour, minute, second] = parts.time.split(':').map(Number)
  const date = new Date(0)
  date.setUTCFullYear(year, month, Number(parts.day))
  if (date.getUTCMonth() !== month || hour > 23 || minute > 59 || second > 60) return undefined
  // A leap second rounds down, so that nothing expires late.
  return date.setUTCHours(hour, minute, Math.min(second, 59))
}
