// Calls from the page into workers and tabs.

/** Answers calls of `tasks` that arrive on a port or channel, and calls `answered` after each. */
export function answer(port, tasks, answered) {
  port.onmessage = async ({ data: [task, args] }) => {
    try {
      port.postMessage({ result: await tasks[task](...args) })
    } catch (error) {
      port.postMessage({ error: `${error}\n${error?.stack}` })
    }
    answered?.()
  }
  port.postMessage({})
}

/** Waits for `answer` at the other end, and resolves to a function that makes one call at a time. */
export async function connect(port) {
  const next = () =>
    new Promise((resolve, reject) => {
      port.onmessage = ({ data }) => (data.error ? reject(new Error(data.error)) : resolve(data.result))
      port.onerror = event => reject(new Error(event.message))
    })
  await next()
  return (task, ...args) => {
    port.postMessage([task, args])
    return next()
  }
}

/** A worker has a heap and compiled code of its own. */
export async function startWorker() {
  const worker = new Worker('/helper.js')
  return { call: await connect(worker), stop: () => worker.terminate() }
}

/** With no opener, a tab gets its own process. */
export async function openTab() {
  const name = crypto.randomUUID()
  const connecting = connect(new BroadcastChannel(name))
  open(`/tab#${name}`, '_blank', 'noopener')
  return { call: await connecting }
}

/** Registers the service worker, and resolves once it controls this page. */
export async function startServiceWorker() {
  const { serviceWorker } = navigator
  const controlled = new Promise(resolve => (serviceWorker.oncontrollerchange = resolve))
  await serviceWorker.register('/service-worker.js')
  await controlled
  return {
    async call(...message) {
      const { port1, port2 } = new MessageChannel()
      serviceWorker.controller.postMessage('call', [port2])
      return (await connect(port1))(...message)
    },
  }
}
