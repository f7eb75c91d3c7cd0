import { nextTask } from './next-task.js'

const MAX_STEPS = 200_000

/** Every tab's event loop in one, on virtual time. A step is one task and all the microtasks that follow from it. */
export class Scheduler {
  /** Ms since the start. Unlike the tabs' clock, it never jumps. */
  time = 0
  steps = 0
  /** Runs after every step. */
  onStep = () => {}
  /** Latest first. */
  #tasks = []
  #cleanups = []

  /** Queues a task of a tab, or of the browser if `tab` is null. Tasks due together run in the order queued. */
  post(tab, delay, run) {
    return this.postAt(tab, this.time + delay, run)
  }

  postAt(tab, due, run) {
    const task = { tab, due, run }
    this.#tasks.splice(this.#tasks.findLastIndex(other => other.due > due) + 1, 0, task)
    return task
  }

  /** Queues a task ahead of all others, even those that are overdue. */
  postFirst(tab, run) {
    this.#tasks.push({ tab, due: -Infinity, run })
  }

  cancel(task) {
    const index = this.#tasks.indexOf(task)
    if (index >= 0) this.#tasks.splice(index, 1)
  }

  /** Runs `cleanup` once the present step's microtasks are over. */
  atStepEnd(cleanup) {
    this.#cleanups.push(cleanup)
  }

  /** Steps until `done()`, or until nothing is due in the next `limit` ms. Resolves to `done()`. */
  async run(limit, done = () => false) {
    const end = this.time + limit
    await this.endStep()
    while (!done()) {
      const index = this.#tasks.findLastIndex(task => !task.tab?.frozen)
      if (index < 0 || this.#tasks[index].due > end) {
        this.time = end
        return false
      }
      const [task] = this.#tasks.splice(index, 1)
      if (task.tab?.dead) continue
      if (++this.steps > MAX_STEPS) throw new Error(`Still busy after ${MAX_STEPS} steps`)
      this.time = Math.max(this.time, task.due)
      task.tab?.enter()
      task.run()
      // The browser's own tasks run none of a tab's code, and so leave no microtasks.
      if (task.tab) await nextTask()
      this.#finishStep()
    }
    return true
  }

  /** Steps until a promise settles. */
  async settle(promise) {
    let settled = false
    const note = () => (settled = true)
    promise.then(note, note)
    if (!(await this.run(600_000, () => settled))) throw new Error('A promise never settled')
    return promise
  }

  /** Lets the microtasks run out. */
  async endStep() {
    await nextTask()
    this.#finishStep()
  }

  #finishStep() {
    while (this.#cleanups.length) this.#cleanups.shift()()
    this.onStep()
  }
}
