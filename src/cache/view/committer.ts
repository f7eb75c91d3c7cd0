import { isMissing, type Invalidation } from '../../disk/model.js'
import { conflict, type Condition, type Receipt, type Store, type Write } from '../../disk/store.js'
import { CacheError } from '../../errors.js'
import { noop } from '../../util/async.js'
import { show } from '../../util/check.js'
import { keysOf } from '../../util/key.js'
import type { Origin } from '../changes/change.js'
import type { Events } from '../changes/events.js'
import type { Feed } from '../changes/feed.js'
import type { Settings } from '../settings.js'
import type { Status } from '../status.js'
import type { Codec } from '../values/codec.js'
import type { Item } from '../values/item.js'
import { clones } from '../values/kinds.js'
import { unstorable } from '../values/unstorable.js'
import type { Basis, Mutation } from './layer.js'
import type { MemoryTier } from './memory-tier.js'
import type { Layers, Outbox } from './outbox.js'
import { isWorthOwing, type Settlement } from './settlement.js'

export interface Verdict {
  /** Whether this context now sees the change. */
  applied: boolean
  /** Why it is not on disk. */
  error?: CacheError
  /** How many entries its invalidations reached. */
  reached: number
}

interface Needs {
  settings: Settings
  status: Status
  memory: MemoryTier
  outbox: Outbox
  settlement: Settlement
  store: Store
  feed: Feed
  codec: Codec
  events: Events
}

/** A mutation between its call and its verdict. */
interface Submission {
  mutation: Mutation
  basis: Basis | undefined
  layers: Layers
  write: Omit<Write, 'done'>
  /** Why `serialize` gave nothing that can be stored. */
  unserializable?: CacheError
}

const showsAtOnce = (basis: Basis | undefined): boolean =>
  !basis || (basis.kind === 'load' && basis.writeBehind)

/** Removes the values that these items take the place of. */
const outdating = (items: readonly Item[]): Invalidation[] =>
  items.length > 0 ? [{ action: 'replace', keys: keysOf(items), time: items.at(-1)!.mtime }] : []

/** The one path for changes: into the outbox, to the disk, and then to be settled or taken back. */
export class Committer {
  readonly #needs: Needs

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** Never rejects. */
  submit(mutation: Mutation, basis?: Basis): Promise<Verdict> {
    const { outbox, store, settings } = this.#needs
    if (showsAtOnce(basis)) this.#announce(mutation, 'call', basis)
    const layers = outbox.add(mutation, showsAtOnce(basis), !!basis)
    const submission: Submission = { mutation, basis, layers, write: toWrite(mutation, basis, outbox.turn) }
    if (basis?.kind === 'load' && basis.writeBehind) {
      basis.history.onChange(() => {
        if (basis.history.changedByCommit) this.#hide(submission)
      })
    }

    return new Promise(resolve => {
      let verdict: Verdict | undefined
      // A failure of `serialize` and one of the disk may both come, and the first stands.
      const done = (receipt: Receipt): void => {
        verdict ??= this.#decide(submission, receipt)
        resolve(verdict)
      }
      const { write } = submission
      if (!settings.serialize || write.puts.length === 0 || !store.health.exists) {
        store.commit({ ...write, done })
      } else this.#commitSerialized(submission, done)
    })
  }

  /** Keeps the write's place in the queue while its values are serialized. */
  #commitSerialized(submission: Submission, done: Write['done']): void {
    const { store, codec, outbox, feed } = this.#needs
    const { write, basis, layers, mutation } = submission
    const encoded = Promise.all((write.puts as Item[]).map(item => codec.encode(item))).then(
      () => ({ ...write, done }),
      (error: CacheError) => {
        submission.unserializable = error
        if (basis || error.code !== 'too-large') {
          done({ state: 'failed', error, reached: [] })
          return { puts: [], invalidations: [], done: noop }
        }
        // The values are sound and only past a limit, so the older ones are no longer current.
        const [invalidation] = outdating(mutation.items)
        for (const layer of layers) if (layer.state === 'queued') outbox.dropItem(layer)
        feed.publish({ type: 'invalidation', action: 'replace', scope: invalidation, origin: 'call' })
        return { puts: [], invalidations: [invalidation], done }
      },
    )
    // A value that may be owed needs its stored form, even if the disk fails before it has one.
    const mayBeOwed = !basis && mutation.items.some(isWorthOwing)
    const failed: Write['done'] = mayBeOwed
      ? receipt => {
          void encoded.then(() => done(receipt))
        }
      : done
    store.commit({ ...write, done: failed }, encoded)
  }

  #decide(submission: Submission, receipt: Receipt): Verdict {
    const { status, settlement, outbox } = this.#needs
    const { mutation, basis, layers, write, unserializable } = submission
    let { error } = receipt
    if (basis?.kind === 'load') basis.history.onChange(undefined)
    if (error?.code === 'invalid-value' && !unserializable) error = blame(write.puts as Item[], error)
    const isInvalid = error === unserializable || error?.code === 'invalid-value'
    const needsDisk = basis?.kind === 'transaction' && (!status.memoryIsAll || receipt.state === 'untraced')
    // What the disk could not decide is decided here.
    if (error && !isInvalid && !needsDisk && this.#isOvertaken(write.condition)) error = conflict()
    if (error && (isInvalid || needsDisk || error.code === 'conflict')) {
      this.#hide(submission)
      for (const layer of layers) outbox.remove(layer)
      return { applied: false, error, reached: 0 }
    }
    if (!showsAtOnce(basis)) this.#announce(mutation, 'commit', basis)
    if (error && !unserializable) this.#reportUnsaved(write.puts as Item[], error)
    const reached = settlement.settle(mutation, layers, receipt, basis)
    return { applied: !unserializable, error: unserializable ?? error, reached }
  }

  /** A loader that ran because an owed value was hidden must not take its place. */
  #isOvertaken(condition: Condition | undefined): boolean {
    return (
      !!condition && (!condition.holds() || condition.keys.some(key => this.#needs.outbox.hidesOwed(key)))
    )
  }

  #announce({ items, invalidations }: Mutation, origin: Origin, basis?: Basis): void {
    const { feed } = this.#needs
    const load = basis?.kind === 'load' ? basis.history : undefined
    for (const scope of invalidations)
      feed.publish({ type: 'invalidation', action: scope.action, scope, origin })
    for (const item of items) {
      const { key } = item
      if (isMissing(item)) feed.publish({ type: 'absence', key, origin, load })
      else feed.publish({ type: 'write', key, entry: item, item, origin, load })
    }
  }

  /** Takes back what reads have been shown. */
  #hide({ layers, mutation }: Submission): void {
    const { outbox, feed } = this.#needs
    if (!layers.some(layer => layer.shown) || mutation.items.length === 0) return
    outbox.setShown(layers, false)
    feed.publish({ type: 'doubt', scope: { keys: keysOf(mutation.items) }, origin: 'call' })
  }

  #reportUnsaved(puts: readonly Item[], error: CacheError): void {
    const { status, events, memory } = this.#needs
    if (puts.length === 0) return
    if (status.current.reason !== 'disabled') return events.emit('error', error)
    // With `disk: false`, the only loss is a value that memory has no room for.
    for (const { key, size } of puts.filter(put => put.size > memory.usage.maxBytes)) {
      const message = `The value of ${show(key)} takes ${size} bytes, more than memory.maxBytes`
      events.emit('error', new CacheError('too-large', message, { key }))
    }
  }
}

function toWrite(
  { items, invalidations }: Mutation,
  basis: Basis | undefined,
  turn: number,
): Omit<Write, 'done'> {
  const memoryOnly = items.filter(item => item.memoryOnly)
  return {
    puts: memoryOnly.length > 0 ? items.filter(item => !item.memoryOnly) : items,
    invalidations: memoryOnly.length > 0 ? [...invalidations, ...outdating(memoryOnly)] : invalidations,
    turn,
    condition: basis && toCondition(basis),
    // A removal that the caller is told has failed is worth a wait.
    insists: !basis && items.length === 0,
  }
}

function toCondition(basis: Basis): Condition {
  if (basis.kind === 'transaction') {
    const { kind, histories } = basis
    return { kind, keys: keysOf(histories), holds: () => !histories.some(history => history.changed) }
  }
  const { kind, history, writeBehind } = basis
  return {
    kind,
    keys: [history.key],
    isShown: writeBehind,
    holds: () => !(writeBehind ? history.changedByCommit : history.changed),
  }
}

/** IndexedDB says only that something did not clone. */
function blame(puts: readonly Item[], error: CacheError): CacheError {
  const culprit = puts.find(put => !clones(put.stored)) ?? puts.at(0)
  return culprit ? unstorable(culprit.key, culprit.stored, error.cause) : error
}
