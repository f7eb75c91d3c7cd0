// Chromium runs the same suite in test/browser.
import { describe } from 'vitest'
import { offlineSuite } from '../browser/offline/suite/index.js'

describe.each(['firefox', 'webkit'])('%s', offlineSuite)
