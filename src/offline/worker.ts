// The parts of a service worker's globals that are used here, which the DOM's types lack.

export interface ExtendableEvent {
  waitUntil(work: Promise<unknown>): void
}

export interface FetchEvent extends ExtendableEvent {
  readonly request: Request
  /** The client that asks. */
  readonly clientId: string
  /** The page or worker that the response will become, if it will become one. */
  readonly resultingClientId?: string
  respondWith(response: Promise<Response>): void
}

/** A page, frame or worker. */
export interface Client {
  readonly id: string
  readonly url: string
  postMessage(message: unknown): void
}

interface WorkerEvents {
  install: ExtendableEvent
  activate: ExtendableEvent
  fetch: FetchEvent
  message: ExtendableEvent & { readonly data?: { type?: unknown } | null }
}

export interface WorkerScope {
  readonly location: { readonly href: string; readonly origin: string }
  readonly registration: ServiceWorkerRegistration
  readonly clients: {
    claim(): Promise<void>
    get(id: string): Promise<Client | undefined>
    matchAll(options: { type: 'all'; includeUncontrolled?: boolean }): Promise<Client[]>
  }
  skipWaiting(): Promise<void>
  addEventListener<Name extends keyof WorkerEvents>(
    name: Name,
    listener: (event: WorkerEvents[Name]) => void,
  ): void
}

export const worker = globalThis as unknown as WorkerScope
