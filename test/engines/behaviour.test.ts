import { describe, test } from 'vitest'
import { ENGINES } from '../../scripts/browsers/index.js'
import { useContexts } from '../support/browser-lab/index.js'
import { features } from './suite/features.js'
import { guarantees } from './suite/guarantees.js'
import { lifecycle } from './suite/lifecycle.js'
import { values } from './suite/values.js'

const SIGNS = { chromium: /Chrome\//, firefox: /Firefox\//, webkit: /Version\/\S+ Safari\// }

describe.each(ENGINES)('%s', engine => {
  const world = useContexts(engine)

  test('is the engine under test', ({ expect }) => expect(world.lab.userAgent).toMatch(SIGNS[engine]))
  guarantees(world, [['service worker', 'worker']])
  values(world)
  features(world)
  lifecycle(world)
})
