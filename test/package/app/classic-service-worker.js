/* global tabcache */
importScripts('/tabcache.global.js')

tabcache.serveOffline({
  manifest: ['/classic', '/tabcache.global.js'].map(url => ({ url, revision: '1' })),
})
