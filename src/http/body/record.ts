import { defer } from '../../util/async.js'
import { follow, onAbort } from '../signals.js'
import type { Chunk } from './body.js'
import { withBody } from './responses.js'
import { Spool } from './spool.js'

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
  onEnd?: () => void
}

/** How a recording ended: with the whole body, at its limit or the browser's, or because the body was cut off. */
export type Ending = { state: 'whole' | 'too-large' } | { state: 'cut'; error: unknown }

export interface Recording {
  /** For the caller, in place of the original. */
  response: Response
  /** The bytes that have arrived. */
  spool: Spool
  /** Never rejects. */
  ended: Promise<Ending>
}

/**
 * Reads a response's body as fast as it comes, whether the caller reads or not. Past the limit it keeps nothing
 * more, and reads only as the caller does.
 *
 * @param intercepted Whether the response is for a service worker's fetch event.
 */
export function record(response: Response, intercepted: boolean, options: RecordOptions): Recording {
  if (!(response.redirected && intercepted)) {
    const { copy, spool, ended } = split(response.body!, options)
    return { response: withBody(response, copy, options.callerSignal), spool, ended }
  }
  // Only the browser's own object can tell the page where redirects led, which its relative URLs depend on.
  const clone = new AbortController()
  follow(clone, options.signal)
  const { spool, ended } = split(response.clone().body!, { ...options, signal: clone.signal })
  return { response, spool, ended: ended.finally(() => clone.abort()) }
}

/** Unlike `tee`, this tells when the caller has left, and does not hold in memory what the caller has yet to read. */
function split(
  body: ReadableStream<Chunk>,
  { limit, signal, callerSignal, onCancel, onEnd }: RecordOptions,
): Omit<Recording, 'response'> & { copy: ReadableStream<Chunk> } {
  const reader = body.getReader()
  const spool = new Spool()
  let ending: Ending | undefined
  let progress = defer()

  const readSource = async (): Promise<Chunk | undefined> => {
    const { value } = await reader.read()
    // A cancelled reader ends as a complete one does.
    signal.throwIfAborted()
    return value
  }

  const fillSpool = async (): Promise<Ending> => {
    for (;;) {
      const chunk = await readSource()
      if (!chunk) return { state: 'whole' }
      const hadRoom = await spool.append(chunk).then(
        () => true,
        () => false,
      )
      if (!hadRoom || spool.size > limit) return { state: 'too-large' }
      progress.resolve()
    }
  }

  let offset = 0
  const readCopy = async (): Promise<Chunk | undefined> => {
    while (offset === spool.size && !ending) {
      progress = defer()
      await progress.promise
    }
    if (offset < spool.size) {
      const chunk = await spool.read(offset)
      offset += chunk.length
      return chunk
    }
    if (ending!.state === 'cut') throw ending!.error
    return ending!.state === 'whole' ? undefined : readSource()
  }

  const copy = new ReadableStream<Chunk>(
    {
      start: controller => onAbort(callerSignal, () => controller.error(callerSignal.reason)),
      async pull(controller) {
        const chunk = await readCopy()
        if (chunk) controller.enqueue(chunk)
        else controller.close()
      },
      // WebKit's service worker hangs for good if the download is stopped from within this call.
      cancel: reason => Promise.resolve().then(() => onCancel(reason)),
    },
    { highWaterMark: 0 },
  )
  onAbort(signal, () => {
    reader.cancel(signal.reason).catch(() => {})
  })
  const ended = fillSpool()
    .catch((error: unknown): Ending => ({ state: 'cut', error }))
    .then(result => {
      spool.end()
      onEnd?.()
      ending = result
      progress.resolve()
      return result
    })
  return { copy, spool, ended }
}
