// Turns results into tables. A result has a `title`, maybe `notes`, and one of:
// - `samples`, `unit` and `targets`: each contender's times, with the floor and aim against each peer
// - `figures`: a list of { label, samples, unit, atMost }
// - `head` and `rows`: a finished table

function median(samples) {
  const sorted = samples.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

const number = value =>
  value.toLocaleString('en', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 })
const amount = (value, unit = '') =>
  value === undefined ? '' : number(value) + unit.replace(/^(?=[^×])/, ' ')
const spread = samples =>
  samples.length > 1 ? `${number(Math.min(...samples))}–${number(Math.max(...samples))}` : ''

function comparisons({ samples, targets = {} }) {
  return Object.entries(samples).map(([name, times]) => {
    if (name === 'tabcache' || !samples.tabcache) return { name, times, judged: ['', '', '', ''] }
    const ratio = median(times) / median(samples.tabcache)
    const [floor, aim] = targets[name] ?? []
    const verdict = !floor ? '' : ratio < floor ? 'MISSED' : ratio > aim ? 'aim met' : 'floor met'
    return { name, times, floor, judged: [...[ratio, floor, aim].map(value => amount(value, '×')), verdict] }
  })
}

function judgeFigure({ samples, unit, atMost }) {
  if (atMost === undefined) return ['', '']
  return [amount(atMost, unit), median(samples) <= atMost ? 'met' : 'MISSED']
}

/** How the other checkout and the raw requests fare against the peers that we are held to. */
function references({ samples, targets = {} }) {
  const peers = Object.keys(targets).filter(peer => samples[peer])
  const speed = (name, peer) => amount(median(samples[peer]) / median(samples[name]), '×')
  return ['baseline', 'raw']
    .filter(name => samples[name])
    .flatMap(name => peers.map(peer => `The speed of ${name} against ${peer}: ${speed(name, peer)}.`))
}

export function resultTable(result) {
  const { title, notes = [], unit, samples, figures } = result
  if (samples) {
    const head = ['', `Median, ${unit}`, 'Range', 'Our speed', 'Floor', 'Aim', '']
    const rows = comparisons(result).map(({ name, times, judged }) => [
      name,
      number(median(times)),
      spread(times),
      ...judged,
    ])
    return { title, notes: [...notes, ...references(result)], head, rows }
  }
  if (!figures) return result
  const rows = figures.map(figure => [
    figure.label,
    amount(median(figure.samples), figure.unit),
    spread(figure.samples),
    ...judgeFigure(figure),
  ])
  return { title, notes, head: ['', 'Median', 'Range', 'At most', ''], rows }
}

/** Every floor and limit of a run, one a row. */
export function summaryTable(results) {
  const rows = results.flatMap(result => {
    const { title, samples, figures = [] } = result
    if (samples) {
      const held = comparisons(result).filter(({ floor }) => floor)
      return held.map(({ name, judged }) => [`${title}, against ${name}`, ...judged])
    }
    return figures
      .filter(figure => figure.atMost !== undefined)
      .map(figure => {
        const [limit, verdict] = judgeFigure(figure)
        return [
          `${title}: ${figure.label}`,
          amount(median(figure.samples), figure.unit),
          `≤ ${limit}`,
          '',
          verdict,
        ]
      })
  })
  return { title: 'Floors and limits', head: ['', 'Measured', 'Floor or limit', 'Aim', ''], rows }
}

/** Lays a table out as text or Markdown, without its empty columns. */
export function render({ title, notes = [], head, rows }, markdown) {
  const columns = [...head.keys()].filter(column => rows.some(row => row[column]))
  const widths = columns.map(column => Math.max(3, ...[head, ...rows].map(row => row[column].length)))
  const cells = row =>
    columns.map((column, index) => row[column][index ? 'padStart' : 'padEnd'](widths[index]))
  if (!markdown) {
    const lines = [head, ...rows].map(row => cells(row).join('   ').trimEnd())
    return [title, ...[...lines, ...notes].map(line => `  ${line}`), ''].join('\n')
  }
  const rule = widths.map((width, index) => '-'.repeat(width - 1) + (index ? ':' : '-'))
  const lines = [cells(head), rule, ...rows.map(cells)].map(row => `| ${row.join(' | ')} |`)
  return [`### ${title}`, '', ...lines, '', ...notes.flatMap(note => [note, ''])].join('\n')
}
