// All that the simulation imports from inside the package: the decoders of rows and messages.
export { decodeChunk, decodeCommit, decodeHead, decodePage, FORMAT, HEAD } from '../../../src/disk/format.js'
export { decodeNotice } from '../../../src/tabs/channel.js'
