import { createCache } from 'tabcache'

const { open } = IDBFactory.prototype

const app = Object.assign(globalThis, {
  createCache,
  /** Every state that the observer has given. */
  states: [],

  /** Makes the global `cache`, and observes its key `k`, which is loaded from the server with the tag `from-loader`. */
  observe(options, settings) {
    app.cache = createCache({ name: 'test', ...settings })
    const loader = async (_key, { setTags }) => {
      const value = await (await fetch('/value')).json()
      setTags(['from-loader'])
      return value
    }
    app.observer = app.cache.observe('k', loader, options)
    app.observer.subscribe(state => app.states.push(state))
  },

  /** From now on no database opens in this tab. */
  breakDisk() {
    IDBFactory.prototype.open = () => {
      throw new DOMException('injected', 'UnknownError')
    }
  },
  mendDisk() {
    IDBFactory.prototype.open = open
  },
})
