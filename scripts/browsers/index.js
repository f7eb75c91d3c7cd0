export { launchChromium } from './chromium.js'
export { ENGINES, findBrowser } from './find.js'
export { openUrl } from './open.js'
export { bundle, pageWith, reply, serve } from './server.js'
