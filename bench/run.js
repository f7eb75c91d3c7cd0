// Measures tabcache beside its peers in a real browser. docs/benchmark.md describes the method.
import { writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { readOptions } from './node/options.js'
import { render, resultTable, summaryTable } from './node/report.js'
import { startRunner } from './node/runner.js'
import { loadTraces } from './node/traces.js'

async function main(options) {
  const { engine, markdown } = options
  const traces = loadTraces(options.traces)
  const runner = await startRunner(options, traces)
  const print = table => console.log(render(table, markdown))
  const results = []
  try {
    for (const scenario of options.scenarios) {
      if (scenario.chromiumOnly && engine !== 'chromium') {
        console.log(`Left out ${scenario.name}: only Chromium ${scenario.chromiumOnly}.\n`)
        continue
      }
      const started = Date.now()
      try {
        const measured = await runner.run(scenario)
        results.push(...measured)
        measured.map(resultTable).forEach(print)
      } catch (error) {
        console.error(`${scenario.name} failed: ${error.message}\n`)
        process.exitCode = 1
      }
      console.error(`(${scenario.name} took ${Math.round((Date.now() - started) / 1000)} s)\n`)
    }
  } finally {
    await runner.close()
  }

  const summary = summaryTable(results)
  if (options.scenarios.length > 1 && summary.rows.length) print(summary)
  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`
  const setting = `${runner.version}, on-disk profile; ${process.platform}, ${machine}.`
  console.log(setting)
  if (engine !== 'chromium') console.log('The floors and aims are set for Chromium.')
  if (options.json) writeFileSync(options.json, JSON.stringify({ setting, results }, null, 2))
}

try {
  const options = readOptions(process.argv.slice(2))
  if (options.help) console.log(options.help)
  else await main(options)
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
}
