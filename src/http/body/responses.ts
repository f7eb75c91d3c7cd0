// Makes constructed responses behave as those of `fetch` do.
import { onAbort, untilAborted } from '../signals.js'
import type { Chunk } from './body.js'

type Origin = Pick<Response, 'url' | 'redirected' | 'type'>

const READERS = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const

/** Lets go of a response that nobody will read. */
export function discard(response: Response | undefined): void {
  response?.body?.cancel().catch(() => {})
}

/** 204, 205 and 304 must have no body at all, though some browsers give them an empty one. */
export function hasNullBody(status: number): boolean {
  return status === 204 || status === 205 || status === 304
}

/** Whether a response has a body, and a status that the constructor takes. */
export function canCopyBody({ body, status }: Response): boolean {
  return !!body && status >= 200 && status <= 599 && !hasNullBody(status)
}

/** `fetch` lets through characters that the constructor refuses. */
export function cleanStatusText(statusText: string): string {
  return statusText.replace(/[^\t\x20-\x7e\x80-\xff]/g, '')
}

/** A response with the status and headers of another, and no URL of its own. */
export function copyHead({ status, statusText, headers }: Response, body: BodyInit | null): Response {
  return new Response(hasNullBody(status) ? null : body, {
    status,
    headers,
    statusText: cleanStatusText(statusText),
  })
}

/** A response like the given one, with headers that can be changed. `signal` is what may break off `body`. */
export function withBody(response: Response, body: ReadableStream | null, signal?: AbortSignal): Response {
  const copy = asFetched(copyHead(response, body), response)
  return signal ? rejectReadsAt(copy, signal) : copy
}

/** Gives a constructed response, and its clones, the properties that only `fetch` can set. */
export function asFetched(response: Response, { url, redirected, type }: Origin): Response {
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    type: { value: type },
    clone: { value: cloneAsFetched, configurable: true },
  })
}

function cloneAsFetched(this: Response): Response {
  return asFetched(Response.prototype.clone.call(this), this)
}

/** Makes every way to read a response, or its clones, fail with the reason of the request's signal. */
export function obeyAbort(response: Response, request: Request): Response {
  let body: ReadableStream<Chunk> | undefined
  const ownBody = () => Reflect.get(Response.prototype, 'body', response) as ReadableStream<Chunk>
  if (!ownBody()) return response
  rejectReadsAt(response, request.signal)
  const clone = response.clone.bind(response)
  // These hold on to the request, since Node follows a signal only while its request is reachable.
  return Object.defineProperties(response, {
    clone: { value: () => obeyAbort(clone(), request), configurable: true },
    body: {
      configurable: true,
      get() {
        body ??= breakOffAt(ownBody, request)
        return body
      },
    },
  })
}

/** When a script's stream fails, Chromium's `text` and the like put a `TypeError` in the place of its error. */
function rejectReadsAt(response: Response, signal: AbortSignal): Response {
  for (const name of READERS) {
    if (!(name in response)) continue
    const read: () => Promise<unknown> = response[name].bind(response)
    Object.defineProperty(response, name, { value: () => untilAborted(read(), signal), configurable: true })
  }
  const clone = response.clone.bind(response)
  return Object.defineProperty(response, 'clone', {
    value: () => rejectReadsAt(clone(), signal),
    configurable: true,
  })
}

/** A view of a body that fails at an abort. It leaves the body unlocked until it is read itself. */
function breakOffAt(body: () => ReadableStream<Chunk>, request: Request): ReadableStream<Chunk> {
  let reader: ReadableStreamDefaultReader<Chunk> | undefined
  const source = {
    start(controller: ReadableByteStreamController) {
      onAbort(request.signal, () => controller.error(request.signal.reason))
    },
    async pull(controller: ReadableByteStreamController) {
      reader ??= body().getReader()
      let { value } = await reader.read()
      while (value?.length === 0) value = (await reader.read()).value
      if (value) return controller.enqueue(new Uint8Array(value))
      controller.close()
      controller.byobRequest?.respond(0)
    },
    cancel: (reason: unknown) => (reader ?? body()).cancel(reason),
  }
  // A byte stream, as from `fetch`, where the browser lets scripts make one.
  const type = 'ReadableByteStreamController' in globalThis ? 'bytes' : undefined
  return new ReadableStream({ ...source, type } as UnderlyingByteSource, { highWaterMark: 0 })
}
