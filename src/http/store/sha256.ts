/* eslint-disable no-bitwise -- SHA-256 is defined in bits. */
let constants: { initial: number[]; rounds: number[] } | undefined

/** The first 32 fractional bits of the square roots of the first 8 primes, and of the cube roots of the first 64. */
function deriveConstants(): NonNullable<typeof constants> {
  const primes: number[] = []
  for (let n = 2; primes.length < 64; n++) if (primes.every(prime => n % prime)) primes.push(n)
  const bits = (root: number) => ((root % 1) * 2 ** 32) | 0
  return { initial: primes.slice(0, 8).map(Math.sqrt).map(bits), rounds: primes.map(Math.cbrt).map(bits) }
}

const rotate = (word: number, by: number): number => (word >>> by) | (word << (32 - by))

/**
 * SHA-256 (FIPS 180-4) of a string's UTF-8, in hex. `crypto.subtle` is missing on plain http, and its round
 * trip to another thread would cost more than the rest of a memory hit. The standard's sums are of 32-bit words, which
 * `| 0` and `Int32Array` keep them to.
 */
export function sha256(text: string): string {
  constants ??= deriveConstants()
  const { initial, rounds } = constants
  const bytes = new TextEncoder().encode(text)
  const padded = new Uint8Array(Math.ceil((bytes.length + 9) / 64) * 64)
  const view = new DataView(padded.buffer)
  padded.set(bytes)
  padded[bytes.length] = 0x80
  view.setBigUint64(padded.length - 8, BigInt(bytes.length * 8))

  const state = Int32Array.from(initial)
  const words = new Int32Array(64)
  for (let offset = 0; offset < padded.length; offset += 64) {
    let [a, b, c, d, e, f, g, h] = state
    for (let i = 0; i < 64; i++) {
      if (i < 16) {
        words[i] = view.getInt32(offset + 4 * i)
      } else {
        const x = words[i - 15]
        const y = words[i - 2]
        const mixed =
          (rotate(x, 7) ^ rotate(x, 18) ^ (x >>> 3)) + (rotate(y, 17) ^ rotate(y, 19) ^ (y >>> 10))
        words[i] = words[i - 16] + words[i - 7] + mixed
      }
      const t1 =
        h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + rounds[i] + words[i]
      const t2 = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c))
      h = g
      g = f
      f = e
      e = (d + t1) | 0
      d = c
      c = b
      b = a
      a = (t1 + t2) | 0
    }
    for (const [i, word] of [a, b, c, d, e, f, g, h].entries()) state[i] += word
  }
  return Array.from(state, word => (word >>> 0).toString(16).padStart(8, '0')).join('')
}
