export { createStorage, type ItemStorage, type StorageOptions } from './create-storage.js'
