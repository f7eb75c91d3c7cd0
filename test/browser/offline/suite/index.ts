import { useWorld } from '../support/world.js'
import { installs } from './installs.js'
import { oldTabs } from './old-tabs.js'
import { requests } from './requests.js'

/** The tests of `serveOffline` in one engine, with real service workers. */
export function offlineSuite(engine) {
  const world = useWorld(engine)
  installs(world)
  oldTabs(world)
  requests(world)
}
