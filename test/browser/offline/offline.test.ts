import { offlineSuite } from './suite/index.js'

offlineSuite('chromium')
