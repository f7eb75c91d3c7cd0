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
    while (index > 0) {
      const parent = Math.floor((index - 1) / 2)
      if (nodes[parent].expires <= node.expires) break
      this.#place(nodes[parent], index)
      index = parent
    }
    for (let child = 2 * index + 1; child < nodes.length; child = 2 * index + 1) {
      if (child + 1 < nodes.length && nodes[child + 1].expires < nodes[child].expires) child++
      if (nodes[child].expires >= node.expires) break
      this.#place(nodes[child], index)
      index = child
    }
    this.#place(node, index)
  }

  #place(node: T, index: number): void {
    this.nodes[index] = node
    node.heapIndex = index
  }
}

/** Every node that expires at or before `time`. The heap must not change meanwhile. */
export function* expiredAt<T extends Expiring>({ nodes }: ExpiryHeap<T>, time: number): Generator<T> {
  const open = [0]
  for (const index of open) {
    if (index >= nodes.length || nodes[index].expires > time) continue
    yield nodes[index]
    open.push(2 * index + 1, 2 * index + 2)
  }
}
