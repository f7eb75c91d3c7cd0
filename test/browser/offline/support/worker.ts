// The globals of the workers that a Host serves.
import { createHttpCache } from 'tabcache/http'
import { serveOffline } from 'tabcache/offline'

Object.assign(globalThis, { createHttpCache, serveOffline })
