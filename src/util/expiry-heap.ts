/** What the heap orders. `heapIndex` is the heap's own field, and -1 while the node is outside it. */
export interface Expiring {
  expires: number
  heapIndex: number
}

/** Finds expired nodes without a scan. Nodes that never expire stay out of it, and cost nothing. */
export class ExpiryHeap<T extends Expiring> {
  readonly nodes: T[] = []

  /** The node that expires soonest. */
  get first(): T | undefined {
    return this.nodes[0]
  }

  add(node: T): void {
    if (node.expires < Infinity) this.#settle(node, this.nodes.length)
  }

  remove(node: T): void {
    if (node.heapIndex < 0) return
    const last = this.nodes.pop()!
    if (last !== node) this.#settle(last, node.heapIndex)
    node.heapIndex = -1
  }

  /** Puts `node` in the hole at `index`, then moves it up or down to its place. */
  #settle(node: T, index: number): void {
    const nodes = this.nodes
    for (;;) {
      let next = (index - 1) >> 1
      if (!(index > 0 && nodes[next].expires > node.expires)) {
        next = 2 * index + 1
        if (next + 1 < nodes.length && nodes[next + 1].expires < nodes[next].expires) next++
        if (!(next < nodes.length && nodes[next].expires < node.expires)) break
      }
      nodes[index] = nodes[next]
      nodes[index].heapIndex = index
      index = next
    }
    nodes[index] = node
    node.heapIndex = index
  }
}

/** Every node that expires at or before `time`. The heap must not change meanwhile. */
export function* expiredAt<T extends Expiring>({ nodes }: ExpiryHeap<T>, time: number): Generator<T> {
  const open = [0]
  for (const index of open) {
    if (!(nodes[index]?.expires <= time)) continue
    yield nodes[index]
    open.push(2 * index + 1, 2 * index + 2)
  }
}
