import { MISSING, type Meta } from '../disk/model.js'
import { CacheError } from '../errors.js'
import { within } from '../util/async.js'
import { show } from '../util/check.js'
import type { Core } from './core.js'
import { setStored, type Item } from './item.js'
import type { Settings } from './settings.js'
import type { StandardSchema } from './types/options.js'
import { copy, copyToStore } from './values/copy.js'

/** Whether an entry's version is a lower number than this cache's. */
export const isOlder = ({ version }: Settings, entry: Meta): boolean =>
  typeof version === 'number' && typeof entry.version === 'number' && entry.version < version

/** Whether this cache can make sense of an entry. An old tab's `migrate` knows nothing of later versions. */
export function isReadable(settings: Settings, entry: Meta): boolean {
  if (entry.version === settings.version) return true
  const ordered = typeof entry.version === 'number' && typeof settings.version === 'number'
  return !!settings.migrate && !(entry.flags & MISSING) && (!ordered || isOlder(settings, entry))
}

export const needsDecoding = (settings: Settings, entry: Meta): boolean =>
  !(entry.flags & MISSING) &&
  !!(settings.deserialize || settings.validate || entry.version !== settings.version)

/** Runs the app's own step, which may be async, under the storage deadline. */
async function convert<T>(
  { settings, conversions }: Core,
  { key }: Meta,
  failure: string,
  step: () => Promise<T>,
): Promise<T> {
  const result = within(settings.storageTimeout, step(), () => new Error('It ran past storageTimeout'))
  conversions.add(result)
  try {
    return await result
  } catch (cause) {
    throw new CacheError('invalid-value', `The value of ${show(key)} ${failure}`, { key, cause })
  } finally {
    conversions.delete(result)
  }
}

/** Gives an item its stored form. */
export async function encode(core: Core, item: Item): Promise<void> {
  const { settings } = core
  if (item.flags & MISSING) return
  const stored = await convert(core, item, 'could not be serialized', async () => {
    const result = await settings.serialize!(item.stored, item.key)
    if (result === undefined) throw new TypeError('serialize returned undefined')
    return result
  })
  setStored(settings, item, stored)
}

/** The value that a stored form stands for; `undefined` if `migrate` passes it over. */
export function decode(core: Core, entry: Meta, stored: unknown): Promise<unknown> {
  const { settings } = core
  const { key, version } = entry
  return convert(core, entry, 'on disk is not valid', async () => {
    // Other reads share the page that `stored` is in, and each of these steps may edit what it is given.
    let { value } = copy(stored)
    if (settings.deserialize) value = await settings.deserialize(value, key)
    if (version !== settings.version) value = await settings.migrate!(value, version, key)
    const { validate } = settings
    if (value === undefined || !validate) return value
    // Some schemas are functions too.
    const schema = (validate as Partial<StandardSchema<unknown>>)['~standard']
    if (schema) {
      const { issues } = await schema.validate(value)
      if (issues) throw new Error('The schema found issues', { cause: issues })
    } else if (!(await (validate as (value: unknown, key: unknown) => unknown)(value, key))) {
      throw new Error('validate refused it')
    }
    return value
  })
}

/** A new instance of an item's value, made by the app's own `serialize` and `deserialize`. */
export function recode(core: Core, item: Item): Promise<unknown> {
  const { settings } = core
  return convert(core, item, 'could not be copied', async () => {
    const stored = await settings.serialize!(copy(item.value).value, item.key)
    return settings.deserialize!(copyToStore(stored), item.key)
  })
}
