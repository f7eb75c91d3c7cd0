import type { EntryInfo, Key, TabCache } from '../index.js'
import { check, checkType } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import { element, setText } from './dom.js'
import { EntryTable } from './entry-table.js'
import { createEntryView } from './entry-view.js'
import { clip, formatCount } from './format.js'
import { followList } from './live-list.js'
import { styles } from './styles.js'
import { createSummary, formatStatus } from './summary.js'

/** Options of `mountInspector`. */
export interface InspectorOptions {
  /**
   * The element that the panel is added to, whose `color-scheme` it follows. Default: the panel floats in a corner of
   * the page, and follows the system's dark mode.
   */
  target?: Element
  /** The clock that ages are counted by, in epoch ms, for a cache that has its own. Default: `Date.now`. */
  now?: () => number
}

/**
 * Shows a live panel of a cache's entries, hit rates, budgets and status. Looking at it does not count as a use of
 * any entry. Returns a function that removes the panel.
 *
 * It needs no framework or style sheet. It never parses keys, tags or values as markup, and works under a
 * Content-Security-Policy that forbids inline styles and requires Trusted Types.
 *
 * - Click the title to fold the panel. The latest `error` event or failed action shows below the tiers.
 * - The table lists the most recently used first. The arrow keys, Page Up, Page Down, Home and End select an entry,
 *   whose Expire and Delete buttons act on every tab. Search matches keys and tags, in any letter case.
 * - A quoted key is a string that could be taken for a number. The tier `disk` means that the entry is not in this
 *   cache object's memory.
 * - Loads that share a loader's run are each a miss, so misses can outnumber loads.
 * - Only the selected value is read. It is cut short at about 20,000 characters, 200 items in a collection or 12
 *   levels.
 * - The list is read again at most four times a second, and not while the cache is idle, the panel is folded or the
 *   tab is hidden. Only the rows in view are in the DOM.
 */
export function mountInspector<V, K extends Key>(
  cache: TabCache<V, K>,
  options: InspectorOptions = {},
): () => void {
  check(typeof cache?.peekEntry === 'function', 'cache', cache, 'a cache from createCache')
  check(options && !('nodeType' in Object(options)), 'options', options, 'an object such as { target }')
  warnIgnored('mountInspector', options, ['target', 'now'])
  checkType('now', options.now, 'function')
  if (typeof document === 'undefined')
    throw new TypeError('mountInspector needs a page, and there is no document')
  const { target = document.body, now = () => Date.now() } = options
  check(target?.nodeType === Node.ELEMENT_NODE, 'target', target, 'an element')

  const host = element('tabcache-inspector' as 'div', options.target ? {} : { floating: '' })
  const root = host.attachShadow({ mode: 'open' })
  // Unlike a <style> element, a constructed sheet is allowed under a strict Content-Security-Policy.
  const sheet = new (target.ownerDocument.defaultView ?? window).CSSStyleSheet()
  sheet.replaceSync(styles)
  target.append(host)
  root.adoptedStyleSheets = [sheet]
  const stop = runPanel(cache, root, now)
  return () => {
    stop()
    host.remove()
  }
}

function runPanel(cache: TabCache, root: ShadowRoot, now: () => number): () => void {
  const status = element('span', { role: 'status' })
  const problem = element('p', { role: 'alert' })
  const search = element('input', {
    type: 'search',
    placeholder: 'Search keys and tags',
    'aria-label': 'Search',
  })
  const count = element('output', { 'aria-live': 'off' })
  const report = (error: unknown) => setText(problem, clip((error as Error)?.message ?? String(error), 500))
  const summary = createSummary()
  const view = createEntryView(cache, now, report)
  const table = new EntryTable(now, view.show)
  const list = element('div', { class: 'list' }, element('label', {}, search, count), table.node)
  const panel = element(
    'details',
    { open: '' },
    element('summary', {}, element('b', {}, cache.name), status),
    summary.node,
    problem,
    element('div', { class: 'body' }, list, view.node),
  )
  root.append(panel)

  let entries: EntryInfo[] = []
  function filter(): void {
    const text = search.value.toLowerCase()
    const matches = (each: Key) => String(each).toLowerCase().includes(text)
    const found = text ? entries.filter(entry => matches(entry.key) || entry.tags.some(matches)) : entries
    const total = `${formatCount(entries.length)} ${entries.length === 1 ? 'entry' : 'entries'}`
    setText(count, text ? `${formatCount(found.length)} of ${total}` : total)
    table.setEntries(found)
  }
  search.oninput = () => {
    table.scrollToTop()
    filter()
  }

  function drawStatus(): void {
    status.dataset.state = cache.status.state
    setText(status, formatStatus(cache.status))
  }
  drawStatus()
  if (cache.status.state === 'closed') return () => {}

  const stops = [
    cache.on('status', drawStatus),
    cache.on('error', report),
    cache.on('reset', () => view.changed()),
    ...(['set', 'remove', 'expire'] as const).map(name => cache.on(name, ({ key }) => view.changed(key))),
    followList(cache, {
      isVisible: () => panel.open && !document.hidden && panel.offsetHeight > 0,
      onList(listed) {
        entries = listed
        filter()
      },
      onTick() {
        drawStatus()
        if (cache.status.state !== 'closed') summary.draw(cache.stats())
        table.draw()
        view.draw()
      },
      onError: report,
    }),
  ]
  return () => stops.forEach(stop => stop())
}
