import { isMissing, type Meta } from '../../disk/model.js'
import { CacheError } from '../../errors.js'
import { within } from '../../util/async.js'
import { show } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import type { Settings } from '../settings.js'
import type { StandardSchema } from '../types/options.js'
import { copy, copyToStore } from './copy.js'
import { setStored, type Item } from './item.js'

/** Runs the app's own steps to and from a value's stored form. Each may be async, and has the storage deadline. */
export class Codec {
  readonly #settings: Settings
  readonly #running = new Set<Promise<unknown>>()

  constructor(settings: Settings) {
    this.#settings = settings
  }

  needsDecoding(entry: Meta): boolean {
    const settings = this.#settings
    const hasCallbacks = settings.deserialize !== undefined || settings.validate !== undefined
    return !isMissing(entry) && (hasCallbacks || entry.version !== settings.version)
  }

  /** Gives an item its stored form. */
  async encode(item: Item): Promise<void> {
    if (isMissing(item)) return
    const stored = await this.#run(item.key, 'could not be serialized', async () => {
      const result = await this.#settings.serialize!(item.stored, item.key)
      if (result === undefined) throw new TypeError('serialize returned undefined')
      return result
    })
    setStored(this.#settings, item, stored)
  }

  /** The value that a stored form stands for; `undefined` if `migrate` passes it over. */
  decode({ key, version }: Meta, stored: unknown): Promise<unknown> {
    const settings = this.#settings
    return this.#run(key, 'on disk could not be decoded, or is not valid', async () => {
      // Other reads share the page that `stored` is in, and each of these steps may edit what it is given.
      let { value } = copy(stored)
      if (settings.deserialize) value = await settings.deserialize(value, key)
      if (version !== settings.version) value = await settings.migrate!(value, version, key)
      if (value !== undefined && settings.validate) await validate(settings.validate, value, key)
      return value
    })
  }

  /** A new instance of an item's value, made by the app's own `serialize` and `deserialize`. */
  recode({ key, value }: Item): Promise<unknown> {
    return this.#run(key, 'could not be copied', async () => {
      const stored = await this.#settings.serialize!(copy(value, true).value, key)
      return this.#settings.deserialize!(copyToStore(stored), key)
    })
  }

  /** Resolves once the running steps are over. Each holds a timer. */
  async finish(): Promise<void> {
    await Promise.allSettled(this.#running)
  }

  async #run<T>(key: Key, failure: string, step: () => Promise<T>): Promise<T> {
    const result = within(
      this.#settings.storageTimeout,
      step(),
      () => new CacheError('storage-timeout', 'It ran past storageTimeout'),
    )
    this.#running.add(result)
    try {
      return await result
    } catch (cause) {
      throw new CacheError('invalid-value', `The value of ${show(key)} ${failure}`, { key, cause })
    } finally {
      this.#running.delete(result)
    }
  }
}

async function validate(test: NonNullable<Settings['validate']>, value: unknown, key: Key): Promise<void> {
  // Some schemas are functions too.
  const schema = (test as Partial<StandardSchema<unknown>>)['~standard']
  if (schema) {
    const { issues } = await schema.validate(value)
    if (issues) throw new Error('The schema found issues', { cause: issues })
  } else if (!(await (test as (value: unknown, key: Key) => unknown)(value, key))) {
    throw new Error('validate refused it')
  }
}
