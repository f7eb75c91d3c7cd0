import 'fake-indexeddb/auto'
import { readFileSync } from 'node:fs'
import { createCache } from 'tabcache'
import * as memory from 'tabcache/memory'
import ts from 'typescript'
import { expect, test } from 'vitest'

/** Node has no decorators yet, so TypeScript lowers them, as an app's build would. */
function compile(source, options = {}) {
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS, ...options }
  const exports = {}
  new Function('exports', 'require', ts.transpileModule(source, { compilerOptions }).outputText)(
    exports,
    () => memory,
  )
  return exports
}

const { Prices, Discounted, Greeter, Users } = compile(
  readFileSync(new URL('fixtures/decorated.ts', import.meta.url), 'utf8'),
)

test('each instance has its own bounded results', () => {
  const [two, three] = [new Prices(2), new Prices(3)]
  expect([two.convert(5), three.convert(5), two.convert(5), two.runs]).toEqual([10, 15, 10, 1])
  for (const amount of [6, 7, 5]) two.convert(amount)
  expect(two.runs).toBe(4)
  expect(two.convert.name).toBe('convert')
})

test("methods share the instance's cache without colliding, and follow it when it is replaced", () => {
  const prices = new Prices(2)
  expect([prices.gross(5), prices.net(5), prices.net(5.1), prices.cache.size]).toEqual([7, 3, 3, 2])
  prices.cache = new Map()
  prices.rate = 1
  expect([prices.gross(5), prices.cache.size]).toEqual([6, 1])
  prices.cache = undefined
  expect(() => prices.gross(5)).toThrow(/^cache must be/)
})

test('instances with one cache share results only under a name', async () => {
  const [two, three] = [new Prices(2), new Prices(3)]
  three.cache = two.cache
  expect([two.gross(0), three.gross(0)]).toEqual([2, 3])
  expect([await two.shared(), await three.shared()]).toEqual([2, 2])
})

test('key has the instance as its this', () => {
  const [english, french, other] = [new Greeter('en'), new Greeter('fr'), new Greeter('en')]
  expect([english.greet('a'), french.greet('a'), other.greet('a')]).toEqual(['en a', 'fr a', 'en a'])
  expect(other.runs).toBe(0)
  other.language = 'de'
  expect(other.greet('a')).toBe('de a')
})

test('static, private and overriding methods can be decorated', () => {
  expect([Prices.parse('1'), Prices.parse('1'), Prices.runs]).toEqual([1, 1, 1])
  const prices = new Discounted(2)
  expect(prices.secret()).toBe(prices.secret())
  expect([prices.convert(5), prices.convert(5), prices.runs]).toEqual([9, 9, 1])
})

test('the cache may be a tiered one', async () => {
  for (const runs of [1, 0]) {
    const users = new Users(createCache({ name: 'decorated' }))
    expect([await users.find(1), users.runs]).toEqual(['user 1', runs])
    await users.cache.close()
  }
})

test('a method called without its instance says so', () => {
  const { convert } = new Prices(2)
  expect(() => convert(1)).toThrow('this of convert must be an object')
})

test.each([
  ['@cached() field = 1', {}, /a method/],
  ['@cached() method() {}', { experimentalDecorators: true }, /standard decorator/],
  ['@cached method() {}', {}, /^options must be/],
  ['@cached({ maxEntries: 0 }) method() {}', {}, /^maxEntries must be/],
])('%s with %o fails where the class is defined', (member, options, message) => {
  expect(() => compile(`import { cached } from 'tabcache/memory'; class A { ${member} }`, options)).toThrow(
    message,
  )
})
