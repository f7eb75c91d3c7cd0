import type { Key } from './key.js'

/** The entries that a change reaches: those that any one of its fields names. */
export interface Scope {
  keys?: readonly Key[]
  tags?: readonly string[]
  prefixes?: readonly string[]
  all?: boolean
}

/** What a change does to the entries in its scope. */
export type Action = 'delete' | 'replace' | 'expire'

export const EVERYTHING: Scope = { all: true }

/** Whether finding a scope's entries takes a scan, and not just a look-up of its keys. */
export const isWide = (scope: Scope): boolean => !!(scope.all || scope.tags?.length || scope.prefixes?.length)

/** Whether a scope reaches an entry other than by its key. */
export function spans(scope: Scope, key: Key, tags: readonly string[]): boolean {
  return !!(
    scope.all ||
    scope.tags?.some(tag => tags.includes(tag)) ||
    (typeof key === 'string' && scope.prefixes?.some(prefix => key.startsWith(prefix)))
  )
}

export function merge(scopes: Scope[]): Scope {
  if (scopes.some(scope => scope.all)) return EVERYTHING
  return {
    keys: scopes.flatMap(scope => scope.keys ?? []),
    tags: scopes.flatMap(scope => scope.tags ?? []),
    prefixes: scopes.flatMap(scope => scope.prefixes ?? []),
  }
}
