// The parts of IndexedDB's interface that hold no scheduling. `idb` proxies these objects, so none has #private members.
import { clone } from './clone.js'

const failures = {}
/** Made once each, since taking a stack trace is slow. */
export const failure = name => (failures[name] ??= new DOMException(`Simulated ${name}`, name))

const handlers = {}
const handlerOf = type => (handlers[type] ??= `on${type}`)

export class SimulatedEvent {
  type = ''
  target = undefined
  eventPhase = Event.NONE
  defaultPrevented = false

  preventDefault() {
    this.defaultPrevented = true
  }
}

export const eventWith = fields => Object.assign(new SimulatedEvent(), fields)

export class Target {
  listeners = []

  addEventListener(type, listener) {
    this.listeners.push({ type, listener })
  }

  removeEventListener(type, listener) {
    this.listeners = this.listeners.filter(each => each.type !== type || each.listener !== listener)
  }

  hears(type) {
    return !!this[handlerOf(type)] || this.listeners.some(each => each.type === type)
  }

  /** Returns whether a listener prevented the default. */
  fire(type, event = new SimulatedEvent()) {
    event.type = type
    event.target = this
    this[handlerOf(type)]?.(event)
    for (const each of this.listeners) if (each.type === type) each.listener(event)
    return event.defaultPrevented
  }
}

export class IDBRequest extends Target {
  result = undefined
  error = null
  onsuccess = undefined
  onerror = undefined
}

const kindOf = key => (Array.isArray(key) ? 2 : typeof key === 'string' ? 1 : 0)

export function compareKeys(a, b) {
  if (kindOf(a) !== kindOf(b)) return kindOf(a) - kindOf(b)
  if (!Array.isArray(a)) return a < b ? -1 : a > b ? 1 : 0
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareKeys(a[i], b[i])
    if (order) return order
  }
  return a.length - b.length
}

function checkKey(key) {
  if (Array.isArray(key)) key.forEach(checkKey)
  else if (typeof key !== 'string' && (typeof key !== 'number' || Number.isNaN(key)))
    throw failure('DataError')
  return key
}

export class IDBKeyRange {
  static bound(lower, upper, lowerOpen, upperOpen) {
    if (compareKeys(checkKey(lower), checkKey(upper)) > 0) throw failure('DataError')
    return Object.assign(new IDBKeyRange(), { lower, upper, lowerOpen, upperOpen })
  }

  static upperBound(upper, upperOpen) {
    return IDBKeyRange.bound(-Infinity, upper, false, upperOpen)
  }

  includes(key) {
    const [above, below] = [compareKeys(key, this.lower), compareKeys(this.upper, key)]
    return (this.lowerOpen ? above > 0 : above >= 0) && (this.upperOpen ? below > 0 : below >= 0)
  }
}

/** A store's rows are a `Map` from this to `{ key, row }`. */
export const rowId = key => (Array.isArray(key) ? `[${key}]` : key)

function select(rows, query) {
  if (!(query instanceof IDBKeyRange)) return rows.has(rowId(query)) ? [rows.get(rowId(query))] : []
  return [...rows.values()].filter(({ key }) => query.includes(key)).sort((a, b) => compareKeys(a.key, b.key))
}

export class IDBObjectStore {
  constructor(transaction, name) {
    this.transaction = transaction
    this.name = name
  }

  get(query) {
    return this.request('read', query, rows => clone(select(rows, query)[0]?.row))
  }

  getAll(query, count) {
    const read = rows => select(rows, query).slice(0, count || undefined)
    return this.request('read', query, rows => clone(read(rows).map(each => each.row)))
  }

  put(value, key) {
    const row = clone(value)
    return this.request('put', key, rows => void rows.set(rowId(key), { key, row }))
  }

  delete(query) {
    return this.request('delete', query, rows =>
      select(rows, query).forEach(({ key }) => rows.delete(rowId(key))),
    )
  }

  clear() {
    return this.request('delete', 0, rows => rows.clear())
  }

  request(kind, query, run) {
    const { transaction, name } = this
    if (!transaction.active || transaction.state !== 'open') throw failure('TransactionInactiveError')
    if (kind !== 'read' && transaction.mode === 'readonly') throw failure('ReadOnlyError')
    if (!(query instanceof IDBKeyRange)) checkKey(query)
    return transaction.enqueue(kind, stores => run(stores[name]))
  }
}
