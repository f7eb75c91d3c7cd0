import { createHttpCache } from 'tabcache/http'
import { onInstallProgress, serveOffline } from 'tabcache/offline'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'

const manifest = [{ url: 'index.html', revision: '1' }]
const cache = createHttpCache({ name: 'offline-options' })

afterEach(() => {
  vi.unstubAllGlobals()
  vi.restoreAllMocks()
})

test('outside a service worker, serveOffline says so and onInstallProgress does nothing', () => {
  expect(() => serveOffline({ manifest })).toThrow('must be called in a service worker')
  expect(onInstallProgress(() => {})).not.toThrow()
})

describe('in a service worker', () => {
  beforeEach(() => {
    vi.stubGlobal('location', new URL('https://app.test/shop/sw.js'))
    vi.stubGlobal('registration', { scope: 'https://app.test/shop/' })
    vi.stubGlobal('clients', {})
    vi.stubGlobal('addEventListener', vi.fn())
  })

  test.for([
    [
      [
        { url: 'a.js', revision: '1' },
        { url: '/shop/a.js', revision: '2' },
      ],
      /shop\/a\.js twice.*"1".*"2"/,
    ],
    [['a@2x.png', { url: 'a%402x.png', revision: '1' }], /a@2x\.png twice.*null.*"1"/],
    [[{ url: 'a.js', integrity: 'x' }, 'a.js', { url: './a.js', integrity: 'y' }], /a\.js twice.*integrity/],
    [['a.js', { revision: '1' }], /manifest\[1\] must be a URL/],
    [[null], /manifest\[0\] must be a URL/],
    [['data:,a'], /http or https URL, not "data:,a"/],
    [['https://'], /http or https URL, not "https:\/\/"/],
    [[{ url: 'a.js', revision: {} }], /revision of a\.js/],
    [undefined, /manifest must be an array.*build step/],
  ])('the manifest %j is refused', ([manifest, message]) => {
    expect(() => serveOffline({ manifest })).toThrow(message)
    expect(addEventListener).not.toHaveBeenCalled()
  })

  test.for([
    [{ navigateFallback: 'app.html' }, /navigateFallback must be a file in the manifest, not "app.html"/],
    [{ navigateFallbackDenylist: ['/admin'] }, /navigateFallbackDenylist must be an array of regular/],
    [{ skipWaiting: 'yes' }, /skipWaiting must be of type boolean/],
    [{ routes: {} }, /routes must be an array/],
    [{ routes: [{ cache }] }, /routes\[0\]\.match must be/],
    [{ routes: [{ match: /a/, cache: 'api' }] }, /routes\[0\]\.cache must be a cache from createHttpCache/],
    [{ routes: [{ match: /a/, cache, method: 1 }] }, /routes\[0\]\.method must be/],
    [{ routes: [{ match: /a/, cache, policy: { strategy: 'CacheFirst' } }] }, /strategy must be one of/],
  ])('wrong options are refused: %$', ([options, message]) => {
    expect(() => serveOffline({ manifest, ...options })).toThrow(message)
    expect(addEventListener).not.toHaveBeenCalled()
  })

  test('an unknown option draws one warning', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const route = { match: /a/, cache, handler: 'CacheFirst' }
    const { matchPrecache } = serveOffline({ manifest, clientClaim: true, routes: [route, route] })
    void matchPrecache('missing.html', { ignoreSearch: true })
    onInstallProgress(() => {}, { once: true })
    expect(warn.mock.calls.flat()).toEqual([
      'tabcache: serveOffline ignores the option clientClaim. Did you mean clientsClaim?',
      'tabcache: a route of serveOffline ignores the option handler.',
      'tabcache: matchPrecache ignores the option ignoreSearch.',
      'tabcache: onInstallProgress ignores the option once.',
    ])
  })

  test('a second call is refused', () => {
    serveOffline({ manifest: [] })
    expect(() => serveOffline({ manifest })).toThrow('only once')
  })
})
