import { createHttpCache } from 'tabcache/http'

Object.assign(globalThis, { createHttpCache })
