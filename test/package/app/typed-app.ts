import { createCache, type TabCache } from 'tabcache'
import { createHttpCache } from 'tabcache/http'
import { MemoryCache } from 'tabcache/memory'

const users: TabCache<{ name: string }, number> = createCache({ name: 'users' })

export const loaded: Promise<{ name: string } | undefined> = users.load(1, id => ({ name: id.toFixed() }))
export const response: Promise<Response> = createHttpCache({ name: 'api' }).fetch('/users')
export const count: number | undefined = new MemoryCache<string, number>().get('a')

// @ts-expect-error Types that did not resolve would let this pass.
void users.set(1, { name: 2 })
