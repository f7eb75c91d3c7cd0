// The plain data that the parts hand each other.
import { toItem } from '../../../src/cache/values/item.js'

export const meta = (key, fields = {}) => ({
  key,
  mtime: 0,
  expires: Infinity,
  size: 1,
  flags: 0,
  version: 0,
  tags: [],
  ...fields,
})

export const item = (key, value, fields) => toItem(meta(key, fields), value)

export const write = (key, origin = 'remote') => ({ type: 'write', key, entry: meta(key), origin })

export const invalidation = (action, scope, origin = 'remote') => ({
  type: 'invalidation',
  action,
  scope,
  origin,
})
