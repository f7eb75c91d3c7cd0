import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { ENGINES } from '../../scripts/browsers/index.js'
import { PEERS, SCENARIOS } from '../catalog.js'

const DEFAULT_REQUESTS = 5000

const HELP = `Usage: npm run bench -- [scenario…] [trace file…] [flags]

A scenario is a name below, or its first word, such as "get". Default: all.
A trace file is any argument with a dot or a slash in it. Default: a seeded synthetic trace.

  --browser NAME     ${ENGINES.join(', ')} (default chromium)
  --rounds N         timed rounds for each contender (default: the scenario's own)
  --peers A,B        only these peers, or "none": ${PEERS.join(', ')}
  --baseline DIR     also measure the source of this other checkout
  --skip A,B         leave out these scenarios
  --requests N       how much of each trace to replay, or "all" (default ${DEFAULT_REQUESTS})
  --markdown         print Markdown tables
  --json FILE        also save every sample
  --cpu-profile DIR  save a CPU profile of each scenario's page (Chromium)

${SCENARIOS.map(({ name, about }) => `  ${name.padEnd(19)}${about}`).join('\n')}`

function choose(kind, given, known, matches = name => name.toLowerCase() === given.toLowerCase()) {
  const found = known.filter(matches)
  if (!found.length) throw new Error(`There is no ${kind} "${given}". Choose from: ${known.join(', ')}.`)
  return found
}

function count(flag, text) {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${flag} must be a whole number above 0, not "${text}".`)
  return Number(text)
}

function scenarioNames(words) {
  const names = SCENARIOS.map(({ name }) => name)
  return words.flatMap(word => choose('scenario', word, names, name => `${name}-`.startsWith(`${word}-`)))
}

function sourceOf(checkout) {
  // npm runs a script in the package's folder, and keeps the caller's in INIT_CWD.
  const source = resolve(process.env.INIT_CWD ?? '', checkout, 'src')
  if (existsSync(join(source, 'index.ts'))) return source
  throw new Error(`--baseline must be a checkout of tabcache, but there is no ${join(source, 'index.ts')}.`)
}

export function readOptions(args) {
  const text = { type: 'string' }
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      browser: text,
      rounds: text,
      peers: text,
      baseline: text,
      skip: text,
      requests: text,
      json: text,
      'cpu-profile': text,
      markdown: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  })
  if (values.help) return { help: HELP }

  const { browser = 'chromium', peers = PEERS.join(), requests = `${DEFAULT_REQUESTS}` } = values
  const [engine] = choose('browser', browser, ENGINES)
  if (values['cpu-profile'] && engine !== 'chromium') throw new Error('--cpu-profile needs Chromium.')
  const isPath = word => /[./\\]/.test(word)
  const wanted = scenarioNames(positionals.filter(word => !isPath(word)))
  const skipped = scenarioNames(values.skip?.split(',') ?? [])
  const scenarios = SCENARIOS.filter(
    ({ name }) => (!wanted.length || wanted.includes(name)) && !skipped.includes(name),
  )
  if (!scenarios.length) throw new Error('--skip leaves no scenario to run.')
  const named = peers === 'none' ? [] : peers.split(',').flatMap(peer => choose('peer', peer, PEERS))
  const baseline = values.baseline === undefined ? undefined : sourceOf(values.baseline)
  return {
    engine,
    scenarios,
    traces: positionals.filter(isPath),
    rounds: values.rounds === undefined ? undefined : count('rounds', values.rounds),
    peers: baseline ? [...named, 'baseline'] : named,
    baseline,
    requests: requests === 'all' ? undefined : count('requests', requests),
    markdown: values.markdown,
    json: values.json,
    cpuProfile: values['cpu-profile'],
  }
}
