export type Chunk = Uint8Array<ArrayBuffer>

/** A body as it is stored, after `fetch` has decoded it. */
export type Body = ArrayBuffer | Blob

export function sizeOfBody(body: Body): number {
  return body instanceof Blob ? body.size : body.byteLength
}

export async function readBytes(body: Body, start: number, end: number): Promise<Chunk> {
  const part = body.slice(start, end)
  return new Uint8Array(part instanceof Blob ? await part.arrayBuffer() : part)
}

/** Compares two bodies a slice at a time. One that cannot be read differs. */
export async function sameBody(a: Body, b: Body): Promise<boolean> {
  const step = 2 ** 20
  const read = (body: Body, start: number) => readBytes(body, start, start + step)
  if (sizeOfBody(a) !== sizeOfBody(b)) return false
  try {
    for (let start = 0; start < sizeOfBody(a); start += step) {
      const [x, y] = await Promise.all([read(a, start), read(b, start)])
      for (let i = 0; i < x.length; i++) if (x[i] !== y[i]) return false
    }
    return true
  } catch {
    return false
  }
}
