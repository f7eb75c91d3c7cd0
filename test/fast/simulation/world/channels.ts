import { clone } from './clone.js'

export class Channel {
  lastDue = 0
  onmessage = undefined

  constructor(channels, tab) {
    this.channels = channels
    this.tab = tab
    channels.open.add(this)
  }

  postMessage(data) {
    if (!this.channels.open.has(this)) throw new DOMException('The channel is closed', 'InvalidStateError')
    this.channels.post(data, this)
  }

  close() {
    this.channels.open.delete(this)
  }
}

/** BroadcastChannel for all tabs, with messages lost, late, doubled and so out of order. */
export class Channels {
  open = new Set()
  /** Is told of each post. It may return a function, which is told of each tab that the message reaches. */
  onPost = () => {}
  #world

  constructor(world) {
    this.#world = world
  }

  constructorFor(tab) {
    return Channel.bind(undefined, this, tab)
  }

  post(data, sender) {
    const world = this.#world
    const { scheduler, random } = world
    const reached = this.onPost(data, sender?.tab)
    for (const channel of this.open) {
      if (channel === sender || world.fault('lostMessage', channel.tab)) continue
      const copy = clone(data)
      const deliver = () => {
        if (!this.open.has(channel)) return
        reached?.(channel.tab)
        channel.onmessage?.({ data: copy })
      }
      const deliverLate = () =>
        scheduler.post(channel.tab, random.pick([10, 100, 3000]) * random.next(), deliver)
      if (world.fault('doubledMessage', channel.tab)) deliverLate()
      if (world.fault('lateMessage', channel.tab)) deliverLate()
      else {
        channel.lastDue = Math.max(channel.lastDue, scheduler.time + world.latency())
        scheduler.postAt(channel.tab, channel.lastDue, deliver)
      }
    }
  }

  crash(tab) {
    for (const channel of this.open) if (channel.tab === tab) channel.close()
  }
}
