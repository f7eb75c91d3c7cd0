import { isMissing, type Meta } from '../../disk/model.js'
import type { Settings } from '../settings.js'

/** Whether an entry's version is a lower number than this cache's. */
export const isOlder = ({ version }: Settings, entry: Meta): boolean =>
  typeof version === 'number' && typeof entry.version === 'number' && entry.version < version

/** Whether this cache can make sense of an entry. An old tab's `migrate` knows nothing of later versions. */
export function isReadable(settings: Settings, entry: Meta): boolean {
  if (entry.version === settings.version) return true
  const ordered = typeof entry.version === 'number' && typeof settings.version === 'number'
  return !!settings.migrate && !isMissing(entry) && (!ordered || isOlder(settings, entry))
}
