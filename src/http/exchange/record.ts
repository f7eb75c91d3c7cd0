type Chunk = Uint8Array<ArrayBuffer>

/** How a recording ends, and how the caller's copy does. */
export interface RecordOptions {
  /** The most bytes to keep. */
  limit: number

  /** Stops the download. */
  signal: AbortSignal
  /** Breaks off the caller's copy alone. */
  callerSignal: AbortSignal
  /** The caller has cancelled its copy. */
  onCancel: (reason: unknown) => void
  /** The recording is over, one way or another. The caller has not yet seen the end. */
  onEnd: () => void
}

export interface Recording {
  /** The caller's copy. */
  copy: ReadableStream<Chunk>
  /** The whole body, or `undefined` if it is over the limit. Rejects if it was cut off. */
  chunks: Promise<Chunk[] | undefined>
}

/**
 * Reads a body as fast as it comes, whether the caller reads or not, and hands each chunk on at once. Past the
 * limit it keeps nothing more and reads only as the caller does. `tee` could not tell when the caller has left.
 */
export function record(body: ReadableStream<Chunk>, options: RecordOptions): Recording {
  const { limit, signal, callerSignal, onCancel, onEnd } = options
  const reader = body.getReader()
  let caller: ReadableStreamDefaultController<Chunk> | undefined

  const read = async (): Promise<Chunk | undefined> => {
    const { value } = await reader.read()
    // A cancelled reader ends as a complete one does.
    signal.throwIfAborted()
    return value
  }

  const readAll = async (): Promise<Chunk[] | undefined> => {
    const kept: Chunk[] = []
    let size = 0
    for (let chunk; (chunk = await read());) {
      size += chunk.length
      // The caller may change or transfer the chunk it gets.
      if (size <= limit) kept.push(chunk.slice())
      caller?.enqueue(chunk)
      if (size > limit) return undefined
    }
    return kept
  }

  const copy = new ReadableStream<Chunk>(
    {
      start: controller => void (caller = controller),
      async pull() {
        const chunk = (await complete) ? undefined : await read()
        if (chunk) caller?.enqueue(chunk)
        else caller?.close()
      },
      cancel(reason) {
        caller = undefined
        onCancel(reason)
      },
    },
    { highWaterMark: 0 },
  )
  onAbort(signal, () => void reader.cancel(signal.reason).catch(() => {}))
  onAbort(callerSignal, () => {
    caller?.error(callerSignal.reason)
    caller = undefined
  })
  const chunks = readAll().finally(onEnd)
  const complete = chunks.then(Boolean)
  complete.catch(() => {})
  return { copy, chunks }
}

/** Calls `listener` when `signal` aborts, or now if it has. */
export function onAbort(signal: AbortSignal, listener: () => void): void {
  if (signal.aborted) listener()
  else signal.addEventListener('abort', listener, { once: true })
}
