import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { basename } from 'node:path'
import { range, seeded, skewed } from '../random.js'

/** Popular keys, returns to recent ones, and keys that come only once. */
function synthetic() {
  const random = seeded(1)
  const popular = skewed(20_000, 2)
  const keys = []
  for (const index of range(80_000)) {
    const kind = random()
    if (kind < 0.3 && index) keys.push(keys[index - 1 - Math.floor(random() ** 3 * Math.min(index, 2000))])
    else keys.push(kind < 0.9 ? popular() : 20_000 + index)
  }
  return { name: 'synthetic', keys }
}

function unpack(path, packed) {
  const { error, status, stdout, stderr } = spawnSync('xz', ['-dc'], { input: packed, maxBuffer: 2 ** 30 })
  if (error?.code === 'ENOENT') throw new Error(`Install xz to read ${path}, or give the unpacked file.`)
  if (status !== 0) throw new Error(`Could not unpack ${path}: ${String(stderr).trim() || error?.message}`)
  return stdout
}

function read(path) {
  const file = readFileSync(path)
  const bytes = path.endsWith('.xz') ? unpack(path, file) : file
  if (!bytes.length || bytes.length % 4) throw new Error(`${path} is not a list of 32-bit keys.`)
  const keys = range(bytes.length / 4).map(index => bytes.readInt32BE(4 * index))
  return { name: basename(path).replace(/(\.trace)?(\.xz)?$/, ''), keys }
}

/** Reads files of one big-endian int32 key per request. Without any, makes one trace from a seed. */
export const loadTraces = paths => (paths.length ? paths.map(read) : [synthetic()])
