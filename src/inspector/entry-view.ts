import type { EntryInfo, Key, TabCache } from '../index.js'
import { element, setText } from './dom.js'
import { clip, formatBytes, formatDuration, formatKey, formatState, isStale } from './format.js'
import { preview } from './preview.js'

interface EntryView {
  node: HTMLElement
  /** Shows a key, and reads its value. */
  show: (key: Key) => void
  /** Reads the value again if `key` is the one shown, or is not given. */
  changed: (key?: Key) => void
  draw: () => void
}

/** The selected entry: its value, what the cache knows of it, and buttons to expire and delete it. */
export function createEntryView(
  cache: TabCache,
  now: () => number,
  report: (error: unknown) => void,
): EntryView {
  const title = element('h3')
  const facts = element('p', {}, 'Select an entry to see its value.')
  const value = element('pre', { tabindex: '0', role: 'group', 'aria-label': 'Value', hidden: '' })
  const expire = element('button', { type: 'button' }, 'Expire')
  const remove = element('button', { type: 'button' }, 'Delete')
  const header = element('header', { hidden: '' }, title, expire, remove)
  let key: Key | undefined
  let info: EntryInfo | undefined
  let reads = 0

  expire.onclick = () => cache.expire(key!).catch(report)
  remove.onclick = () => cache.delete(key!).catch(report)

  async function read(): Promise<void> {
    reads++
    const turn = reads
    const entry = await cache.peekEntry(key!)
    if (turn !== reads) return
    info = entry
    if (!entry) setText(facts, 'This entry is gone.')
    setText(value, entry ? preview(entry.value) : '')
    draw()
  }

  function draw(): void {
    if (!info) return
    const time = now()
    const parts = [
      formatState(info, time),
      formatBytes(info.size),
      `written ${formatDuration(time - info.mtime)} ago`,
    ]
    if (info.expires < Infinity && !isStale(info, time))
      parts.push(`stale in ${formatDuration(info.expires - time)}`)
    if (info.tags.length) parts.push(`tags: ${clip(info.tags.join(', '), 2000)}`)
    setText(facts, parts.join(' · '))
  }

  return {
    node: element('section', { class: 'entry', 'aria-label': 'Selected entry' }, header, facts, value),
    show(next) {
      key = next
      info = undefined
      header.hidden = false
      value.hidden = false
      setText(title, clip(formatKey(key), 2000))
      setText(facts, 'Reading…')
      setText(value, '')
      read().catch(report)
    },
    changed(changedKey = key) {
      if (key !== undefined && changedKey === key) read().catch(report)
    },
    draw,
  }
}
