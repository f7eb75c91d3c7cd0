import { guarantees } from '../engines/suite/guarantees.js'
import { useContexts } from '../support/browser-lab/index.js'

guarantees(useContexts('chromium'), [
  ['worker', 'tab'],
  ['tab', 'service worker'],
])
