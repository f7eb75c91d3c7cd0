// Measures the same work at two sizes.
import { BUILDS } from './builds.js'
import { thousands } from './data.js'
import { chosen, ratios } from './measure.js'

export const labelOf = (name, size, things = 'entries') => `${name}, ${thousands(size)} ${things}`

/** Each build at each size, as `[label, { name, size, …what prepare gives }]`. */
export async function buildsAt(job, sizes, things, prepare) {
  const contenders = []
  for (const size of sizes) {
    for (const [name] of chosen(job, BUILDS)) {
      contenders.push([labelOf(name, size, things), { name, size, ...(await prepare(name, size)) }])
    }
  }
  return contenders
}

/** Each contender's samples at its smaller and larger size, and the growth between them. */
export function growthFigures(contenders, samples, unit, atMost) {
  const names = new Set(contenders.map(([, { name }]) => name))
  return [...names].flatMap(name => {
    const [small, large] = contenders.filter(([, each]) => each.name === name).map(([label]) => label)
    return [
      { label: small, samples: samples[small], unit },
      { label: large, samples: samples[large], unit },
      {
        label: `${name}, growth`,
        samples: ratios(samples[large], samples[small]),
        unit: '×',
        atMost: name === 'tabcache' ? atMost : undefined,
      },
    ]
  })
}
