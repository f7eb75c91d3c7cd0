// Compiled against the built package by declarations.test.ts, and never run.
import {
  createCache,
  type CacheError,
  type CacheStatus,
  type Key,
  type RemoveReason,
  type TabCache,
} from 'tabcache'
import { expectTypeOf } from 'vitest'

interface User {
  id: number
  name: string
}
declare const user: User
declare function fetchUser(key: Key): Promise<User>
declare function findUser(key: Key): Promise<User | undefined>

const users = createCache<User>({ name: 'users' })
const byId = createCache<User, number>({ name: 'by-id' })
const byPath = createCache<User, `user/${string}`>({ name: 'by-path' })
const counts = createCache<number>({ name: 'counts' })

export function creating() {
  expectTypeOf(createCache({ name: 'a' })).toEqualTypeOf<TabCache<unknown, Key>>()
  expectTypeOf(createCache({ name: 'a', loader: fetchUser })).toEqualTypeOf<TabCache<User, Key>>()
  expectTypeOf(createCache({ name: 'a', loader: findUser })).toEqualTypeOf<TabCache<User, Key>>()
  const loader = (id: number) => fetchUser(id)
  expectTypeOf(createCache({ name: 'a', loader })).toEqualTypeOf<TabCache<User, number>>()
  createCache<User, number>({
    name: 'a',
    sizeOf(value, key) {
      expectTypeOf([value, key] as const).toEqualTypeOf<readonly [User, number]>()
      return 1
    },
  })
  // @ts-expect-error A name is required.
  createCache({})
  // @ts-expect-error There is no such option.
  createCache({ name: 'a', maxAge: 1 })
  // @ts-expect-error A key is a string or a number.
  createCache<User, symbol>({ name: 'a' })
}

export async function readingAndWriting() {
  expectTypeOf(users.getSync('a')).toEqualTypeOf<User | undefined>()
  expectTypeOf(await users.get('a')).toEqualTypeOf<User | undefined>()
  expectTypeOf(await users.getMany(['a', 1])).toEqualTypeOf<(User | undefined)[]>()
  expectTypeOf((await users.getEntry('a'))!.value).toEqualTypeOf<User>()
  expectTypeOf(users.watch('a').get()).toEqualTypeOf<User | undefined>()
  expectTypeOf(await users.set('a', user)).toEqualTypeOf<boolean>()
  // @ts-expect-error The value is not a user.
  await users.set('a', { id: 1 })
  // @ts-expect-error `undefined` is not a value.
  await users.setMany([['a', undefined]])
}

export async function typedKeys() {
  expectTypeOf(await byId.keys()).toEqualTypeOf<number[]>()
  expectTypeOf((await byPath.getEntry('user/1'))!.key).toEqualTypeOf<`user/${string}`>()
  for await (const entry of byId.entries()) expectTypeOf(entry).toEqualTypeOf<[number, User]>()
  // @ts-expect-error The keys are numbers.
  await byId.get('1')
  // @ts-expect-error The key lacks its prefix.
  await byPath.set('1', user)
  // @ts-expect-error The keys are numbers.
  await byId.load('1', fetchUser)
}

export async function loading() {
  expectTypeOf(await users.load('a', fetchUser)).toEqualTypeOf<User>()
  expectTypeOf(await users.load('a', () => user)).toEqualTypeOf<User>()
  expectTypeOf(await users.load('a', findUser)).toEqualTypeOf<User | undefined>()
  expectTypeOf(await users.load('a', async key => (key ? user : undefined))).toEqualTypeOf<User | undefined>()
  expectTypeOf(await users.load('a', async (_, context) => context.notModified())).toEqualTypeOf<User>()
  expectTypeOf(await users.load('a', { ttl: 1 })).toEqualTypeOf<User | undefined>()
  expectTypeOf(await users.bindLoader(fetchUser)('a')).toEqualTypeOf<User>()
  expectTypeOf(await users.bindLoader(findUser)('a')).toEqualTypeOf<User | undefined>()
  expectTypeOf(await byId.loadMany([1], ids => ids.map(() => user))).toEqualTypeOf<(User | undefined)[]>()

  // The loader gets the key as it was given, not as any key of the cache.
  await users.load('a' as string, (key, { stale }) => {
    expectTypeOf(key).toEqualTypeOf<string>()
    expectTypeOf(stale?.value).toEqualTypeOf<User | undefined>()
    return user
  })
  // The stored value may come from elsewhere, so one loader's result does not narrow it.
  expectTypeOf(await counts.load('a', () => 1 as const)).toEqualTypeOf<number>()
  // @ts-expect-error The result is not a user.
  await users.load('a', async () => 'text')
}

export async function updating() {
  expectTypeOf(await counts.update('a', (old = 0) => old + 1)).toEqualTypeOf<number>()
  expectTypeOf(await counts.update('a', async old => (old ? old - 1 : undefined))).toEqualTypeOf<
    number | undefined
  >()
  // @ts-expect-error There may be no old value.
  await counts.update('a', old => old + 1)
  // @ts-expect-error The result is not a number.
  await counts.update('a', () => 'text')

  const outcome = await byId.transaction(async tx => {
    expectTypeOf(await tx.get(1)).toEqualTypeOf<User | undefined>()
    // @ts-expect-error The keys are numbers.
    tx.set('1', user)
    return 'done' as const
  })
  expectTypeOf(outcome).toEqualTypeOf<'done'>()
}

export function events() {
  byId.on('set', ({ key, source }) => {
    expectTypeOf(key).toEqualTypeOf<number>()
    expectTypeOf(source).toEqualTypeOf<'local' | 'remote'>()
  })
  byId.on('remove', ({ reason }) => expectTypeOf(reason).toEqualTypeOf<RemoveReason>())
  byId.on('status', status => expectTypeOf(status).toEqualTypeOf<CacheStatus>())
  byId.on('error', error => expectTypeOf(error).toEqualTypeOf<CacheError>())
  expectTypeOf(byId.on('load', () => {})).toEqualTypeOf<() => void>()
  // @ts-expect-error There is no such event.
  byId.on('change', () => {})
  // @ts-expect-error Only a removal has a reason.
  byId.on('set', event => event.reason)
}
