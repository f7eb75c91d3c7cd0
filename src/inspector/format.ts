import type { EntryInfo, Key } from '../index.js'

export const formatCount = (count: number): string => (count === Infinity ? '∞' : count.toLocaleString('en'))

/** Only none is 0%, and only all is 100%. */
export function formatShare(part: number, whole: number): string {
  const percent = Math.round((100 * part) / whole)
  if (percent === 0 && part > 0) return '<1%'
  if (percent === 100 && part < whole) return '>99%'
  return `${percent}%`
}

export const clip = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length)}…` : text

/** Quotes a string key only where it could be taken for a number, or its edges could not be seen. */
export const formatKey = (key: Key): string =>
  typeof key === 'string' && (!Number.isNaN(Number(key)) || /^["\s]|\s$/.test(key))
    ? JSON.stringify(key)
    : String(key)

export function formatBytes(bytes: number): string {
  if (bytes === Infinity) return '∞'
  const power = Math.min(3, Math.floor(Math.log2(bytes || 1) / 10))
  if (power <= 0) return `${Math.round(bytes)} B`
  const amount = Number((bytes / 1024 ** power).toFixed(1))
  return `${amount} ${['KiB', 'MiB', 'GiB'][power - 1]}`
}

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const

export function formatDuration(ms: number): string {
  const [name, length] = UNITS.find(unit => Math.abs(ms) >= unit[1]) ?? ['s', 1000]
  return `${Math.trunc(ms / length)} ${name}`
}

/** An entry turns stale with no event, so a listing's own flag may be behind. */
export const isStale = (entry: EntryInfo, now: number): boolean => entry.stale || entry.expires <= now

export const formatState = (entry: EntryInfo, now: number): string =>
  (isStale(entry, now) ? 'stale' : 'fresh') + (entry.pinned ? ', pinned' : '')
