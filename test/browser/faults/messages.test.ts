import { expect, test } from 'vitest'
import { eventually, range, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()

test('on plain http, where there are no Web Locks, updates are atomic and a delete beats a load', async () => {
  const tabs = await Promise.all(range(3, () => lab.tab(`http://plain.test:${lab.server.port}`)))
  const [a, b] = tabs
  expect(await a.run(() => [isSecureContext, 'locks' in navigator])).toEqual([false, false])
  const increment = async () => {
    start()
    for (let i = 0; i < 40; i++) await cache.update('count', (old = 0) => old + 1)
  }
  await Promise.all(tabs.map(tab => tab.run(increment)))
  await a.beginLoad('key')
  await b.cache.delete('key')
  await a.finishLoad('outdated')
  await a.cache.flush()
  expect(await b.run(() => start().getMany(['count', 'key']))).toEqual([120, undefined])
  expect(await a.run(() => tabcache.requestPersistence())).toBe(false)
})

test('with messages lost, late, doubled and reordered, no tab goes backwards and all converge', async () => {
  const [writer, ...readers] = await lab.tabs(3)
  await writer.run(() => {
    const { postMessage } = BroadcastChannel.prototype
    const faults = (globalThis.faults = { sent: 0, late: 0 })
    replace(BroadcastChannel.prototype, 'postMessage', function (message) {
      const delays = [[], [40], [0, 25], [10]][faults.sent++ % 4]
      for (const delay of delays) {
        faults.late++
        setTimeout(() => (postMessage.call(this, message), faults.late--), delay)
      }
    })
  })
  await writer.cache.set('count', 0)
  const follow = () => {
    globalThis.seen = []
    globalThis.following = until(async () => seen.push(await cache.get('count')) && globalThis.enough, 60_000)
  }
  for (const reader of readers) await reader.run(follow)
  await writer.run(async () => {
    for (let i = 1; i <= 100; i++) await cache.set('count', i)
    await until(() => !faults.late)
  })
  expect(await writer.run(() => faults.sent)).toBeGreaterThan(10)

  for (const reader of readers) {
    const seen = await reader.run(() => ((globalThis.enough = true), following.then(() => seen)))
    expect(seen).not.toContain(undefined)
    expect(seen).toEqual(seen.toSorted((x, y) => x - y))
    await reader.cache.sync()
    expect(await reader.cache.get('count')).toBe(100)
  }
})

test('junk on the channel changes nothing', async () => {
  const [tab, other] = await lab.tabs(2)
  await tab.run(() => {
    globalThis.heard = []
    new BroadcastChannel(raw.databaseName()).onmessage = ({ data }) => heard.push(data)
  })
  await other.cache.set('key', 'value')
  const real = await tab.run(() => until(() => heard[0]))
  await other.run(real => {
    const channel = new BroadcastChannel(raw.databaseName())
    const damaged = Object.keys(real).flatMap(field =>
      [null, 'x', [NaN], [1e300, 1e300], {}].map(junk => ({ ...real, [field]: junk })),
    )
    for (const junk of [null, undefined, 7, [], new Blob([]), ...damaged, 'last']) channel.postMessage(junk)
  }, real)
  await tab.run(() => until(() => heard.includes('last')))

  expect(await tab.cache.get('key')).toBe('value')
  await other.cache.set('key', 'next')
  await eventually(() => tab.cache.get('key')).toBe('next')
  expect(await tab.events('error')).toEqual([])
})
