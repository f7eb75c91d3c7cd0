/* global tabcache */
importScripts('/tabcache.global.js')

const cache = tabcache.createCache({ name: 'app' })

onmessage = async () => postMessage(await cache.update('count', count => count + 1))
