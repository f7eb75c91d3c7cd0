import { proxy, snapshot } from 'svelte/internal/client'
import { reactive, toRaw } from 'vue'

// `proxy` and `snapshot` are what the compiler makes of `$state` and `$state.snapshot`.
globalThis.frameworks = {
  Vue: { wrap: reactive, unwrap: toRaw },
  Svelte: { wrap: proxy, unwrap: snapshot },
}
