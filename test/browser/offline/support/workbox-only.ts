// The same app's worker before the move.
import { precacheAndRoute } from 'workbox-precaching'

precacheAndRoute([{ url: 'index.html', revision: '0' }])
