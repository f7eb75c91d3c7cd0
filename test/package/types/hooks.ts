// Compiled against the built package by declarations.test.ts, and never run.
import { createCache, type Observer } from 'tabcache'
import { useCached, useSuspenseCached } from 'tabcache/react'
import { useCached as useInVue } from 'tabcache/vue'
import { expectTypeOf } from 'vitest'
import { computed, reactive, ref } from 'vue'

const names = createCache<string>({ name: 'names' })
const byId = createCache<string, number>({ name: 'by-id' })
declare const page: number

export function inReact() {
  expectTypeOf(useSuspenseCached(byId, page, id => id.toFixed()).value).toEqualTypeOf<string | undefined>()
  useCached(names, ['todos', { page }], ([, { page }]) => page.toFixed(), { reloadOnFocus: true })
  useSuspenseCached(names, page ? ['todos', { page }] : null, ([, { page }]) => page.toFixed())
  // @ts-expect-error An array is stored under a string.
  useSuspenseCached(byId, ['todos'], () => '')
  // @ts-expect-error The loader gives the wrong type.
  useSuspenseCached(names, 'a', () => 1)
}

export function inVue() {
  const [id, filter] = [ref(1), reactive({ tags: ['a'], since: new Date() })]
  expectTypeOf(useInVue(byId, id, id => id.toFixed()).value.value).toEqualTypeOf<string | undefined>()
  useInVue(
    byId,
    () => id.value || null,
    id => id.toFixed(),
    () => ({ reloadInterval: id.value }),
  )
  useInVue(
    names,
    ['todos', { id }, filter],
    ([, { id }, { tags, since }]) => id.toFixed() + tags.join() + since.getTime(),
  )
  useInVue(names, ['todos', computed(() => id.value)], ([, id]) => id.toFixed())
  useInVue(
    names,
    () => ['todos', id.value],
    ([, id]) => id.toFixed(),
  )
  // @ts-expect-error The key has the wrong type.
  useInVue(byId, ref('a'), () => '')
  // @ts-expect-error Its refs are read-only.
  useInVue(names, 'a').loading.value = true
}

/** The parameter of the manual's helpers for Solid and Angular. */
declare function valueOf<V>(observer: () => Pick<Observer<V>, 'get' | 'subscribe'>): V

export function inOthers() {
  expectTypeOf(valueOf(() => byId.observe(page, id => id.toFixed()))).toEqualTypeOf<string>()
  expectTypeOf(
    valueOf(() => names.observe(['todos', page], ([, page]) => page.toFixed())),
  ).toEqualTypeOf<string>()
}
