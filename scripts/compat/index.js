// Prints the oldest browsers that each entry point runs in, and the features that set them.
import { createRequire } from 'node:module'
import { relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ENTRIES } from '../entries.js'
import { createScanner } from './features.js'

const data = createRequire(import.meta.url)('@mdn/browser-compat-data')

export const BROWSERS = ['chrome', 'firefox', 'safari']

/** Features that the source does without where they are missing. */
const OPTIONAL = new Set([
  // A browser skips these styles, and the panel is still usable.
  'css.properties.overflow-anchor',
  'css.properties.scrollbar-gutter',
  // A response's body is then an ordinary stream, whose controller has the same methods and no `byobRequest`.
  'api.ReadableByteStreamController.byobRequest',
  'api.ReadableByteStreamController.close',
  'api.ReadableByteStreamController.enqueue',
  'api.ReadableByteStreamController.error',
  'api.ReadableStreamBYOBRequest.respond',
])

/** Orders versions such as `'15.4'` and `'15.10'`, and `'never'` after them all. */
export const compareVersions = new Intl.Collator('en', { numeric: true }).compare

/** The version since which a browser has had a feature by its plain name, with no flag to set. */
function firstVersion(support) {
  const versions = [support]
    .flat()
    .filter(each => !each.flags && !each.prefix && !each.alternative_name)
    .filter(each => !each.version_removed || each.partial_implementation)
    .map(each => /[\d.]+/.exec(each.version_added)?.[0] ?? 'never')
  return versions.sort(compareVersions)[0] ?? 'never'
}

/** For each source file, what it needs as `{ feature, file, chrome, firefox, safari }`. */
export function findNeeds(sources) {
  const scan = createScanner(sources)
  return sources.map(source =>
    [...scan(source)].flatMap(([feature, file]) => {
      const support = feature.split('.').reduce((part, name) => part?.[name], data)?.__compat?.support
      if (!support || OPTIONAL.has(feature)) return []
      const versions = BROWSERS.map(browser => [browser, firstVersion(support[browser])])
      return { feature, file: relative('', file), ...Object.fromEntries(versions) }
    }),
  )
}

function main() {
  findNeeds(ENTRIES.map(({ source }) => source)).forEach((needs, index) => {
    console.log(ENTRIES[index].name)
    for (const browser of BROWSERS) {
      const newest = needs.toSorted((a, b) => compareVersions(b[browser], a[browser])).slice(0, 3)
      const reasons = newest.map(need => `${need[browser]} for ${need.feature}`)
      console.log(`  ${browser.padEnd(8)} ${reasons.join(', ')}`)
    }
  })
}

if (process.argv[1] === fileURLToPath(import.meta.url)) main()
