// What the panes and the dashboard tell each other, for display only. The cache needs none of this.
import type { Scene, Timing } from './types.js'

interface Messages {
  /** A pane has read a country, once or many times together. */
  reads: Timing[]
  /** The user has started a scene in a pane. */
  scene: Scene
  /** Every pane is to read this country many times at once. */
  stampede: { code: string }
  /** One pane's part of a stampede is over. */
  stampeded: { code: string; reads: number }
}

const channel = new BroadcastChannel('demo')

export function send<Type extends keyof Messages>(type: Type, body: Messages[Type]): void {
  channel.postMessage({ type, body })
}

export function receive<Type extends keyof Messages>(
  type: Type,
  listener: (body: Messages[Type]) => void,
): void {
  channel.addEventListener('message', ({ data }) => data.type === type && listener(data.body))
}
