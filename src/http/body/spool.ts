import { readBytes, sizeOfBody, type Body, type Chunk } from './body.js'

/** Up to here, bytes are quicker to read from IndexedDB and to make a response of than a Blob is. */
const MAX_BYTES_BODY = 128 * 1024
/** How much of a body stays in the script's memory. */
const MAX_RECENT = 8 * 2 ** 20
const READ_SIZE = 2 ** 20

/**
 * Collects a body that is read while it grows. All but its most recent bytes are handed to the browser as Blobs.
 * Those are made from streams, since browsers then write them to a file, while `new Blob` keeps them in memory.
 */
export class Spool {
  size = 0
  /** The chunks from `#spilled` on, by offset. */
  readonly #recent = new Map<number, Chunk>()
  #spilled = 0
  /** The spilled bytes, up to where `#writing` begins. */
  #written: Promise<Blob | undefined> = Promise.resolve(undefined)
  #writing: BlobWriter | undefined

  /** Adds a chunk, which is readable at once. Rejects if the browser has no room. */
  async append(chunk: Chunk): Promise<void> {
    if (!chunk.length) return
    this.#recent.set(this.size, chunk)
    this.size += chunk.length
    while (this.size - this.#spilled > MAX_RECENT && this.#recent.size > 1) {
      const oldest = this.#recent.get(this.#spilled)!
      this.#recent.delete(this.#spilled)
      this.#spilled += oldest.length
      this.#writing ??= writeBlob()
      await this.#writing.write(oldest)
    }
  }

  /** A copy of some bytes from `offset`, which is 0 or where the last read ended. */
  async read(offset: number): Promise<Chunk> {
    const recent = this.#recent.get(offset)
    if (recent) return new Uint8Array(recent)
    let blob = await this.#written
    if (!blob || offset >= blob.size) blob = await this.#flush()
    return readBytes(blob!, offset, offset + READ_SIZE)
  }

  /** All the bytes so far. */
  async toBody(): Promise<Body> {
    if (this.size > MAX_BYTES_BODY) return new Blob([(await this.#flush()) ?? '', ...this.#recent.values()])
    const bytes = new Uint8Array(this.size)
    for (const [offset, chunk] of this.#recent) bytes.set(chunk, offset)
    return bytes.buffer
  }

  /** Lets the browser finish its file. Nothing may be appended afterwards. */
  end(): void {
    void this.#flush()
  }

  #flush(): Promise<Blob | undefined> {
    if (this.#writing) {
      this.#written = Promise.all([this.#written, this.#writing.close()]).then(([before, last]) =>
        before ? new Blob([before, last]) : last,
      )
      this.#written.catch(() => {})
      this.#writing = undefined
    }
    return this.#written
  }
}

/** Copies bodies into one. In WebKit, a Blob made of others cannot be read once IndexedDB has deleted those. */
export async function concatenate(bodies: Body[]): Promise<Body> {
  const spool = new Spool()
  for (const body of bodies) {
    for (let offset = 0; offset < sizeOfBody(body); offset += READ_SIZE) {
      await spool.append(await readBytes(body, offset, offset + READ_SIZE))
    }
  }
  return spool.toBody()
}

interface BlobWriter {
  write(chunk: Chunk): Promise<void>
  close(): Promise<Blob>
}

function writeBlob(): BlobWriter {
  let stream!: TransformStreamDefaultController<Chunk>
  const { readable, writable } = new TransformStream<Chunk, Chunk>({
    start(controller) {
      stream = controller
    },
  })
  const writer = writable.getWriter()
  const blob = new Response(readable).blob()
  // A browser that runs out of room may just stop reading, which would leave a write waiting for ever.
  blob.catch(error => stream.error(error))
  return {
    write: chunk => writer.write(chunk),
    close: () => writer.close().then(() => blob),
  }
}
