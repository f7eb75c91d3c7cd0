import { check, show } from '../../util/check.js'
import type { ManifestEntry } from '../types.js'
import { addressOf } from './addresses.js'
import { resolveName } from './file-names.js'

/** One version of one file. */
export interface ReleaseFile {
  /** Where it is fetched from. */
  url: string
  /** What it is stored under. Releases that have the same version of a file share the stored copy. */
  key: string
  /** Whether `url` always has this content. */
  immutable: boolean
  integrity?: string
}

/** A release's files, by address. */
export type Release = ReadonlyMap<string, ReleaseFile>

const PLAIN_NAME = /^([\w-]+\/)*[\w-][\w.-]*$/

interface Place {
  href: string
  address: string
}

interface Entry extends Place {
  revision?: string
  integrity?: string
}

/** Returns a function that finds where a name in the manifest points, if that is an http or https URL. */
function locator(base: string): (name: string) => Place | undefined {
  const url = new URL('.', base)
  const folder = { href: url.href, address: addressOf(url) }
  return name => {
    // The manifest is read each time the worker starts, with a page waiting, and most names need no parsing.
    if (PLAIN_NAME.test(name)) return { href: folder.href + name, address: folder.address + name }
    const url = resolveName(name, base)
    return url?.protocol.startsWith('http') ? { href: url.href, address: addressOf(url) } : undefined
  }
}

function readEntry(given: unknown, index: number, locate: ReturnType<typeof locator>): Entry {
  const entry = (typeof given === 'string' ? { url: given } : given) as ManifestEntry | undefined
  const name = entry?.url
  check(name && typeof name === 'string', `manifest[${index}]`, given, 'a URL, or an object with a url')
  const place = locate(name)
  check(place, `manifest[${index}]`, name, 'an http or https URL')
  const revision = entry.revision ?? ''
  const integrity = entry.integrity ?? ''
  check(
    ['string', 'number'].includes(typeof revision),
    `The revision of ${name}`,
    revision,
    'a string or null',
  )
  check(typeof integrity === 'string', `The integrity of ${name}`, integrity, 'a string')
  return { ...place, revision: String(revision) || undefined, integrity: integrity || undefined }
}

function mergeRepeat(first: Entry, second: Entry): Entry {
  const contradiction = (field: 'revision' | 'integrity') =>
    new TypeError(
      `The manifest lists ${first.href} twice, with the ${field} ` +
        `${show(first[field] ?? null)} and with ${show(second[field] ?? null)}`,
    )
  if (first.revision !== second.revision) throw contradiction('revision')
  if (first.integrity && second.integrity && first.integrity !== second.integrity)
    throw contradiction('integrity')
  return first.integrity ? first : second
}

function fileOf({ href, revision, integrity }: Entry): ReleaseFile {
  let key = href
  // The integrity is in the key, so that a copy that was never checked against it is not taken for one that was.
  if (revision || integrity) {
    const version = encodeURIComponent(integrity ? `${revision ?? ''} ${integrity}` : revision!)
    key += `${key.includes('?') ? '&' : '?'}tabcache-revision=${version.replaceAll("'", '%27')}`
  }
  return { url: href, key, immutable: !revision, integrity }
}

/** Reads a manifest whose URLs are relative to `base`. Throws a `TypeError` that names the entry at fault. */
export function readManifest(manifest: unknown, base: string): Release {
  check(Array.isArray(manifest), 'manifest', manifest, 'an array of files, which the build step fills in')
  const locate = locator(base)
  const entries = new Map<string, Entry>()
  for (const [index, given] of manifest.entries()) {
    const entry = readEntry(given, index, locate)
    const earlier = entries.get(entry.address)
    entries.set(entry.address, earlier ? mergeRepeat(earlier, entry) : entry)
  }
  return new Map([...entries].map(([address, entry]) => [address, fileOf(entry)]))
}

/** A name that two releases share only if they have the same files. */
export async function idOf(release: Release): Promise<string> {
  const keys = [...release.values()].map(file => file.key).sort()
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(keys.join('\n')))
  return btoa(String.fromCharCode(...new Uint8Array(digest, 0, 15)))
}

/** The file at the first of `addresses` that has one. */
export function findFile(release: Release, addresses: Iterable<string>): ReleaseFile | undefined {
  for (const address of addresses) {
    const file = release.get(address)
    if (file) return file
  }
  return undefined
}
