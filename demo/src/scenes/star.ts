import { createCache } from 'tabcache'

const stars = createCache<string[]>({
  name: 'stars',
})
// Follows the changes that any tab makes.
export const starred = stars.watch('codes')

// Atomic across tabs, and safe from eviction.
export function toggleStar(code: string) {
  const toggle = (codes: string[] = []) =>
    codes.includes(code)
      ? codes.filter(each => each !== code)
      : [...codes, code]
  stars.update('codes', toggle, { pinned: true })
}
