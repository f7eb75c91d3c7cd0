// Cuts a failed schedule's trace down to what bears on the key that it failed on.
import { covers, nameOf } from './guarantees/ledger.js'

const SHORT_LINES = 50

/** The key of the first value that a message names, or else the first key that it gives to a call. */
function keyIn(message, { writes, settings }) {
  const name = /\bv\d+\b/.exec(message)?.[0]
  const write = [...writes.values()].find(each => nameOf(each.value) === name)
  if (write) return write.key
  const given = /[([]("[^"]+"|\d+)[,)\]]/.exec(message)?.[1]
  return settings.keys.find(key => JSON.stringify(key) === given)
}

const format = ({ time, tab }, text) => `${time.toFixed(1).padStart(8)} ${tab?.name ?? '--'} ${text}`

export const wholeTrace = ({ world }) => world.trace.map(line => format(line, line.text))

/** The settings, then the last calls, commits and events that could reach the key. */
export function shortTrace(ledger, message) {
  const key = keyIn(message, ledger)
  const [settings, ...events] = ledger.world.trace
  const lines = []
  let stored = 'absent'
  for (const line of events) {
    const { call, disk, detail } = line.about ?? {}
    if (disk && key !== undefined) {
      const entry = disk.entries.get(key)
      const now = entry ? `${nameOf(entry.value)}${entry.expired ? ' (expired)' : ''}` : 'absent'
      if (now !== stored) lines.push(format(line, `disk ${ledger.disks.indexOf(disk)}: ${key} is ${now}`))
      stored = now
    } else if (call && key !== undefined) {
      const isForAll = !call.scope && !call.reads
      const reaches = call.reads?.includes(key) || covers({ scope: call.scope }, key, ledger.settings.allTags)
      if (isForAll || reaches) lines.push(format(line, line.text))
    } else if (!detail) lines.push(format(line, line.text))
  }
  return [settings.text, ...lines.slice(-SHORT_LINES)]
}
