export const sleep = ms => new Promise(resolve => setTimeout(resolve, ms))

/** Sends the runner a result or an error, or with neither a sign of life. */
export const report = (message = {}) => fetch('/report', { method: 'POST', body: JSON.stringify(message) })

/** Makes any uncaught error end the scenario. */
export function failOnErrors() {
  const fail = error => report({ error: `${error}\n${error?.stack ?? ''}` })
  addEventListener('error', event => fail(event.error ?? event.message))
  addEventListener('unhandledrejection', event => fail(event.reason))
}

/** Resolves to the ms that `work` took, and its result. */
export async function time(work) {
  const start = performance.now()
  const result = await work()
  return [performance.now() - start, result]
}

/** Our own entry of a table of contenders, and those of the peers that were asked for. */
export const chosen = ({ peers }, contenders) =>
  Object.entries(contenders).filter(([name]) => name === 'tabcache' || peers.includes(name))

/**
 * Takes a sample from each of `[name, contender]` in turn, round after round, starting with another one each
 * time. Round 0 only warms up. Resolves to each name's samples.
 */
export async function interleave({ rounds }, contenders, sample) {
  const samples = Object.fromEntries(contenders.map(([name]) => [name, []]))
  for (let round = 0; round <= rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const [name, contender] = contenders[(round + turn) % contenders.length]
      await report()
      // What the last sample left for the storage process to do is not charged to this one.
      await sleep(30)
      const value = await sample(contender, round, name)
      if (round) samples[name].push(value)
    }
  }
  return samples
}

/** Round by round, how many times the first samples are of the second. */
export const ratios = (samples, bases) => samples.map((sample, round) => sample / bases[round])

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]))

/** Resolves in a task of its own, and so after every microtask that is queued, without a timer's delay. */
export function nextTask() {
  const { port1, port2 } = new MessageChannel()
  return new Promise(resolve => {
    port1.onmessage = resolve
    port2.postMessage(null)
  }).finally(() => port1.close())
}

/** Keeps the garbage of an untimed step, where the browser lets a page collect it, out of the next sample. */
export async function settle() {
  globalThis.gc?.()
  await sleep(30)
}
