import { describe } from 'vitest'
import { useSite } from '../support.js'
import { contexts } from './contexts.js'
import { media } from './media.js'
import { navigation } from './navigation.js'
import { opaque } from './opaque.js'
import { responses } from './responses.js'
import { waiting } from './waiting.js'

/** All that `tabcache/http` claims of browsers, with real service workers. */
export function httpSuite(engine) {
  const site = useSite(engine)
  for (const part of [contexts, navigation, responses, waiting, media, opaque])
    describe(part.name, () => part(site))
}
