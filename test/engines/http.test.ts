import { describe } from 'vitest'
import { httpSuite } from '../browser/http/suite/index.js'

// The browser project runs it in Chromium.
describe.each(['firefox', 'webkit'])('%s', engine => httpSuite(engine))
