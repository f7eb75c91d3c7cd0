import { noop } from '../../util/async.js'
import { Timer } from '../../util/timer.js'
import type { Key } from '../../util/key.js'
import { writeCheckpoint, type RunStep } from './checkpoint.js'
import type { Directory } from '../directory/directory.js'
import type { Draft } from '../directory/draft.js'
import { PAGE_BYTES, PAGE_ENTRIES, type Meta } from '../model.js'
import type { Replica } from '../log/replica.js'

export interface MaintenanceHost {
  runStep: RunStep
  /** Commits a change in its turn among the app's writes. Rejects if it fails. */
  runChore: (chore: (draft: Draft) => Key[]) => Promise<unknown>
  /** Resolves to a function that releases the maintenance lock, or to nothing if another context has it. */
  tryLock: () => Promise<(() => void) | undefined>
  /** Gives a test for the entries that are no longer worth their space. */
  obsolete: () => (entry: Meta) => boolean
}

/** How long after the last commit the cache counts as quiet. */
const QUIET = 1000
const PAUSE_AFTER_FAILURE = 30_000
/** The work done in one commit. */
const SWEEP_KEYS = 2048
const COMPACT_PAGES = 128
/** Past this much backlog, the lock's holder is taken to be frozen and the work goes on without it. */
const OVERDUE = 3

const deadBytes = (directory: Directory): number => directory.storedBytes - directory.usage.bytes

/** Keeps the journal short and the pages full, in bounded steps. It needs the lock only to avoid duplicate work. */
export class Maintenance {
  readonly #replica: Replica
  readonly #host: MaintenanceHost
  #running?: Promise<void>
  readonly #timer = new Timer()
  #busy = false
  #paused = false
  #swept = false
  #closed = false

  constructor(replica: Replica, host: MaintenanceHost) {
    this.#replica = replica
    this.#host = host
  }

  /** Called when the directory has loaded, and after each of this context's commits. */
  consider(): void {
    if (this.#closed || this.#paused) return
    if (this.#backlog(false) > 1) void this.#start()
    this.#busy = true
    if (!this.#timer.isSet) this.#whenQuiet()
  }

  /** Drops the work that waits for a quiet moment. */
  cancel(): void {
    this.#timer.cancel()
    this.#paused = false
  }

  /** Leaves a short journal behind, for a quick start next time. */
  async close(): Promise<void> {
    this.#closed = true
    await this.#running
    if (!this.#paused && this.#backlog(true) > 1) await this.#start()
    this.cancel()
  }

  #whenQuiet(): void {
    this.#busy = false
    const check = (): void => {
      if (this.#busy) this.#whenQuiet()
      else if (this.#backlog(true) > 1 || (!this.#swept && this.#hasObsolete())) void this.#start()
      else this.#swept = true
    }
    this.#timer.set(QUIET, check)
  }

  /**
   * Above 1 when there is work to do. A checkpoint costs as much as the directory is large, so under load it
   * waits for a journal in proportion; when all is quiet it comes sooner.
   */
  #backlog(quiet: boolean): number {
    const { directory, tailWeight } = this.#replica
    if (!directory) return 0
    const { count, bytes } = directory.usage
    const tailLimit = quiet ? Math.max(1024, count / 32) : Math.max(4096, count)
    return Math.max(tailWeight / tailLimit, deadBytes(directory) / (bytes / 2 + 4 * PAGE_BYTES))
  }

  #hasObsolete(): boolean {
    const isObsolete = this.#host.obsolete()
    for (const entry of this.#replica.directory?.entries.values() ?? []) if (isObsolete(entry)) return true
    return false
  }

  #start(): Promise<void> {
    this.#running ??= this.#run().finally(() => {
      this.#running = undefined
    })
    return this.#running
  }

  async #run(): Promise<void> {
    const host = this.#host
    const release = (await host.tryLock()) ?? (this.#backlog(false) > OVERDUE ? noop : undefined)
    if (!release) return
    try {
      this.#swept = true
      // Each phase is bounded, so that writers who keep making work for it cannot hold off the checkpoint.
      const entries = this.#replica.directory?.usage.count ?? 0
      for (let swept = 0; swept < entries && this.#hasObsolete(); swept += SWEEP_KEYS) {
        await host.runChore(draft => draft.sweep(host.obsolete(), SWEEP_KEYS))
      }
      const pages = this.#replica.directory?.pages.size ?? 0
      for (let done = 0; done < pages && this.#wastefulPages().length > 0; done += COMPACT_PAGES) {
        await host.runChore(draft => {
          draft.rewrite(this.#wastefulPages())
          return []
        })
      }
      if (this.#backlog(true) > 1) await writeCheckpoint(this.#replica, host.runStep)
    } catch {
      this.cancel()
      this.#paused = true
      if (!this.#closed) this.#timer.set(PAUSE_AFTER_FAILURE, () => this.cancel())
    } finally {
      release()
    }
  }

  /** Pages that are a third or more dead, and small ones once there are enough to merge. */
  #wastefulPages(): number[] {
    const sparse: number[] = []
    const small: number[] = []
    for (const [id, { count, liveBytes, bytes, alone }] of this.#replica.directory?.pages ?? []) {
      if (liveBytes < (bytes * 2) / 3) sparse.push(id)
      else if (!alone && bytes < PAGE_BYTES / 2 && count < PAGE_ENTRIES / 4) small.push(id)
    }
    return [...sparse, ...(small.length >= 16 ? small : [])].slice(0, COMPACT_PAGES)
  }
}
