export { memoize } from '../memory/memoize.js'
