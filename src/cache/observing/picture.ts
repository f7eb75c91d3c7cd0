// What an observer shows, as a pure function of what has happened to its key and its loads.
import type { Alteration } from '../changes/change.js'
import type { Result } from '../loading/request.js'

/** What is on screen. `edition` tells the writes of one edited object apart. */
export type Shown = Result & { edition?: number }

export interface Picture {
  shown: Shown | undefined
  error: Error | undefined
  /** `'due'` is about to start. It and `'automatic'` answer an expiry or a timer, so a deletion calls them off. */
  load: 'none' | 'due' | 'automatic' | 'asked'
  /** What has happened since the load began. A load gives its result even then, but the change is what shows. */
  sinceLoad: 'nothing' | 'written' | 'overtaken'
  /** Whether `shown` must go if the cache has nothing for the key. An evicted or unstored value stays. */
  isDoubted: boolean
}

export type Happening =
  | { type: 'changed'; change: Alteration }
  /** `shown` is absent if the cache has no value, or could not be read. */
  | { type: 'read'; shown: Shown | undefined }
  | { type: 'started'; load: 'automatic' | 'asked' }
  | { type: 'loaded'; shown: Shown }
  | { type: 'failed'; error: Error }

export function reduce(picture: Picture, happening: Happening): Picture {
  switch (happening.type) {
    case 'changed':
      return afterChange(picture, happening.change)
    case 'read':
      return afterRead(picture, happening.shown)
    case 'started':
      return { ...picture, load: happening.load, sinceLoad: 'nothing', error: undefined }
    case 'loaded':
      if (picture.sinceLoad === 'overtaken') return { ...picture, load: 'none' }
      return { ...picture, load: 'none', shown: happening.shown, isDoubted: false }
    case 'failed':
      return { ...picture, load: 'none', error: happening.error }
  }
}

function afterChange(picture: Picture, change: Alteration): Picture {
  if (change.type === 'connection') return picture
  if (change.type === 'write')
    return picture.sinceLoad === 'nothing' ? { ...picture, sinceLoad: 'written' } : picture
  if (change.type !== 'invalidation' || change.action === 'replace') {
    return { ...picture, sinceLoad: 'overtaken', isDoubted: true }
  }
  if (change.action === 'expire') return { ...picture, load: 'due' }
  // A load that nobody asked for would fill the cache again after a logout.
  return {
    ...picture,
    shown: undefined,
    sinceLoad: 'overtaken',
    load: picture.load === 'asked' ? 'asked' : 'none',
  }
}

function afterRead(picture: Picture, shown: Shown | undefined): Picture {
  if (!shown) return picture.isDoubted ? { ...picture, shown, isDoubted: false } : picture
  const sinceLoad = picture.sinceLoad === 'written' ? 'overtaken' : picture.sinceLoad
  return { ...picture, shown, sinceLoad, error: undefined, isDoubted: false }
}
