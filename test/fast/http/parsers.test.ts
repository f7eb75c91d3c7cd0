import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { durationOf, parseCacheControl } from '../../../src/http/headers/cache-control.js'
import { parseDate } from '../../../src/http/headers/date.js'
import { listsEtag } from '../../../src/http/headers/etag.js'
import { splitList, unquote } from '../../../src/http/headers/list.js'
import { parseRange } from '../../../src/http/headers/range.js'
import { freshnessOf } from '../../../src/http/policy/freshness.js'
import { selectorOf, varyingNames } from '../../../src/http/policy/vary.js'
import { sha256 } from '../../../src/http/store/sha256.js'

const NOW = Date.UTC(2030, 0, 1)
const holds = (...args) => fc.assert(fc.property(...args), { seed: 9111, numRuns: 500 })
const quote = text => `"${text.replace(/["\\]/g, '\\$&')}"`
const token = fc.stringMatching(/^[a-zA-Z][a-zA-Z0-9-]{0,11}$/)
const space = fc.constantFrom('', ' ', '\t', '  ')
const junk = fc.string({
  unit: fc.constantFrom(...'",=;\\ -*/019', 'max-age', 'no-cache', 'bytes=', 'W/', 'Sun, 06 Nov 1994', 'é'),
})

describe('Cache-Control', () => {
  test('reads back any list of directives, however it is spaced and quoted', () => {
    const argument = fc.oneof(
      fc.constant([undefined, '']),
      token.map(text => [text, `=${text}`]),
      fc.string().map(text => [text, `=${quote(text)}`]),
    )
    holds(fc.array(fc.tuple(token, argument, space, fc.constantFrom(',', ',,', ', ,'))), members => {
      const expected = new Map()
      for (const [name, [value]] of members) {
        expected.set(name.toLowerCase(), [...(expected.get(name.toLowerCase()) ?? []), value])
      }
      const field = members.map(([name, [, text], gap, comma]) => gap + name + text + gap + comma).join('')
      expect(parseCacheControl(field)).toEqual(expected)
    })
  })

  test.each([
    ['max-age=5', 5],
    ['MaX-AgE="5"', 5],
    ['max-age=005', 5],
    ['max-age=5, max-age=9', 5],
    ['x="max-age=9", max-age=5', 5],
    ['x="a\\", max-age=9", max-age=5', 5],
    [`max-age=${'9'.repeat(400)}`, 2 ** 31],
    ...['', '=', '=-5', '=+5', '=5.0', '=5s', "='5'", ' =5', '= 5', '=1e3', '=0x5', '="5'].map(rest => [
      `max-age${rest}`,
      0,
    ]),
  ])('%s gives %d s', (field, seconds) => {
    expect(durationOf(parseCacheControl(field), 'max-age')).toBe(seconds * 1000)
  })

  test.each(['x="open, no-store', 'no-store; max-age=5', 'no-store=yes', ',,NO-STORE,'])(
    'finds the no-store in %s',
    field => expect(parseCacheControl(field).has('no-store')).toBe(true),
  )
})

describe('dates', () => {
  const days = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday']

  test('reads all three formats, in any case', () => {
    const seconds = fc.integer({ min: Date.UTC(1981, 0) / 1000, max: Date.UTC(2080, 0) / 1000 })
    holds(seconds, fc.constantFrom('toString', 'toUpperCase', 'toLowerCase'), (second, recase) => {
      const date = new Date(second * 1000)
      const [, day, month, year, time] = date.toUTCString().split(' ')
      const weekday = days[date.getUTCDay()]
      for (const text of [
        date.toUTCString(),
        `${weekday}, ${day}-${month}-${year.slice(2)} ${time} GMT`,
        `${weekday.slice(0, 3)} ${month} ${day.replace(/^0/, ' ')} ${time} ${year}`,
      ]) {
        expect(parseDate(text[recase](), NOW)).toBe(second * 1000)
      }
    })
  })

  test('a two-digit year more than 50 years ahead is in the past', () => {
    expect(parseDate('Thursday, 01-Jan-81 00:00:00 GMT', NOW)).toBe(Date.UTC(1981, 0))
  })

  test('a leap second rounds down', () => {
    expect(parseDate('Sat, 31 Dec 2016 23:59:60 GMT', NOW)).toBe(Date.UTC(2016, 11, 31, 23, 59, 59))
  })

  test.each([
    '0',
    '-1',
    '2050',
    '2050-08-18T02:01:18Z',
    'Thu, 18 Aug 2050 02:01:18 UTC',
    'Thu, 18 Aug 2050 02:01:18 AEST',
    'Thu, 18 Aug 50 02:01:18 GMT',
    'Thu 18 Aug 2050 02:01:18 GMT',
    'Thu, 18 Aug 2050 2:01:18 GMT',
    'Thu, 18 Aug 2050 24:01:18 GMT',
    'Thu, 30 Feb 2050 02:01:18 GMT',
    'Thu, 00 Aug 2050 02:01:18 GMT',
    'Thu, 18 Abc 2050 02:01:18 GMT',
    'Thu, 18 Aug 2050 02:01:18 GMT, Thu, 18 Aug 2050 02:01:19 GMT',
  ])('%s is no date', text => expect(parseDate(text, NOW)).toBeUndefined())
})

describe('Range', () => {
  test('selects the bytes that a naive filter does', () => {
    const n = fc.nat(30)
    const spec = fc.oneof(
      fc.tuple(n, n).map(([a, more]) => [`${a}-${a + more}`, i => i >= a && i <= a + more]),
      n.map(a => [`${a}-`, i => i >= a]),
      n.map(a => [`-${a}`, (i, size) => i >= size - a]),
    )
    holds(spec, fc.integer({ min: 1, max: 20 }), ([text, selects], size) => {
      const all = [...Array(size).keys()]
      const selected = parseRange(`Bytes=${text}`, size).flatMap(({ start, end }) => all.slice(start, end))
      expect(selected).toEqual(all.filter(i => selects(i, size)))
    })
  })

  test.each([
    'bytes=',
    'bytes=-',
    'bytes=5-2',
    'bytes=a-b',
    'items=0-1',
    'bytes=0-1,x',
    'bytes=0-,0-',
    '0-1',
  ])('%s is ignored', text => expect(parseRange(text, 10)).toBeUndefined())
})

test('If-None-Match compares weakly, and a tag may hold a comma or end in a backslash', () => {
  expect(listsEtag('"x", W/"a,b"', '"a,b"')).toBe(true)
  expect(listsEtag('"x\\", "y"', 'W/"y"')).toBe(true)
  expect(listsEtag('"a,b"', '"a"')).toBe(false)
  expect(listsEtag('*', null)).toBe(true)
})

test('no text makes a parser throw, or give an impossible answer', () => {
  holds(junk, junk, fc.nat(50), (a, b, size) => {
    const headers = new Headers({ 'cache-control': a, age: b, expires: b, date: a, 'last-modified': b })
    const {
      lifetime = 0,
      initialAge,
      heuristic,
    } = freshnessOf(200, headers, { requestTime: NOW, responseTime: NOW })
    for (const duration of [lifetime, initialAge, heuristic])
      expect(duration >= 0 && duration < Infinity).toBe(true)
    for (const { start, end } of parseRange(`bytes=${a}`, size) ?? []) {
      expect(0 <= start && start < end && end <= size).toBe(true)
    }
    const request = new Request('https://app.test', { headers: { accept: b } })
    expect(selectorOf(varyingNames(`${a}, accept`, false), request, [], String)).toBeTypeOf('string')
    expect(parseCacheControl(`${a.replaceAll('"', '')}, no-store`).has('no-store')).toBe(true)
  })
})

// Nothing is timed: a quadratic parser would need some 10^11 steps for one of these, and never finish.
test.each(['"', '\\"', ' ', ',', '0', 'a;', 'a,', 'W/', '"a",', 'a="', 'q=1.'])(
  'parsers get through half a million of %j',
  unit => {
    const text = `x${unit.repeat(500_000)}x`
    expect(splitList(`"${text}`).length).toBeGreaterThan(0)
    expect(unquote(`"${text}`).length).toBeGreaterThan(500_000)
    expect(parseCacheControl(`no-cache=${text}`).has('no-cache')).toBe(true)
    expect(parseDate(text, NOW)).toBeUndefined()
    expect(parseRange(`bytes=${text.slice(1)}`, 10)).toBeUndefined()
    expect(listsEtag(text, '"other"')).toBe(false)
    expect(varyingNames(text, false)).not.toContain('accept')
    expect(selectorOf(['accept'], { headers: new Map([['accept', text]]) }, [], String)).toContain('accept')
  },
)

test('sha256 agrees with OpenSSL', () => {
  const agrees = text => expect(sha256(text)).toBe(createHash('sha256').update(text).digest('hex'))
  for (let length = 0; length < 200; length++) agrees('a'.repeat(length))
  holds(fc.string({ unit: 'grapheme', maxLength: 300, size: 'max' }), text => void agrees(text))
})
