export { createStorage } from './create-storage.js'
export type { ItemStorage } from './item-storage.js'
export { moveIn, type LeftItem, type MoveInResult, type OldStore } from './move-in.js'
export type { MoveInOptions, StorageOptions } from './options.js'
