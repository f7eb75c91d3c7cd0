/** Exclusive Web Locks for all tabs. */
export class Locks {
  /** The requests that hold or await a lock, in the order they reached the browser. */
  requests = []
  #world

  constructor(world) {
    this.#world = world
  }

  request(tab, name, { ifAvailable, signal }, callback) {
    const world = this.#world
    const { scheduler } = world
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      const request = { tab, name, granted: false }
      const release = () =>
        scheduler.post(null, world.latency(), () => this.#remove(each => each === request))
      const call = async lock => callback(lock)
      let called = false
      request.grant = () =>
        scheduler.post(tab, this.#delay(tab), () => {
          if (signal?.aborted) return
          called = true
          call({ name }).finally(release).then(resolve, reject)
        })
      signal?.addEventListener('abort', () => {
        if (called) return
        release()
        reject(signal.reason)
      })
      scheduler.post(null, world.latency(), () => {
        if (tab.dead || signal?.aborted) return
        if (world.fault('refusedLock', tab))
          scheduler.post(tab, 0, () => reject(new DOMException('Simulated refusal', 'SecurityError')))
        else if (ifAvailable && this.requests.some(each => each.name === name))
          scheduler.post(tab, this.#delay(tab), () => call(null).then(resolve, reject))
        else {
          this.requests.push(request)
          this.#grant()
        }
      })
    })
  }

  crash(tab) {
    this.#remove(each => each.tab === tab)
  }

  #delay(tab) {
    const world = this.#world
    return world.fault('lateLock', tab) ? world.random.pick([30, 300, 5000]) : world.latency()
  }

  #remove(test) {
    this.requests = this.requests.filter(each => !test(each))
    this.#grant()
  }

  #grant() {
    for (const request of this.requests) {
      if (request.granted || this.requests.find(each => each.name === request.name) !== request) continue
      request.granted = true
      request.grant()
    }
  }
}
