import { mount, unmount } from 'svelte'
import { derived, get } from 'svelte/store'
import { createCache } from 'tabcache'
import { createApp, h, onScopeDispose, shallowRef } from 'vue'
import User from './User.svelte'

const cache = createCache({ name: 'users' })

function mountVue(key) {
  const setup = () => {
    const user = shallowRef()
    onScopeDispose(cache.watch(key).subscribe(value => (user.value = value)))
    return () => h('p', user.value ?? 'none')
  }
  createApp({ setup }).mount(document.body)
}

const mountSvelte = (source = cache) => mount(User, { target: document.body, props: { cache: source } })

Object.assign(globalThis, { cache, derived, get, mountSvelte, mountVue, unmount })
