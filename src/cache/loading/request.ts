import type { Item } from '../values/item.js'
import type { Loader, LoadOptions } from '../types/loader.js'

/** What one caller asks for. */
export interface Request {
  loader: Loader<unknown>
  /** The call's options, laid over the cache's. */
  options: LoadOptions<unknown>
  /** Present if the loader only gathers keys, for another that is called later. */
  batch?: Gathering
}

export interface Gathering {
  /** Says that this key's loader will not be called straight away, if at all. */
  goOnWithout: () => void
  /** Resolves when the real loader is called. */
  sent: () => Promise<void>
}

/** What a load came to. `undefined` is "no such resource". */
export type Result = Pick<Item, 'value' | 'tags'>
