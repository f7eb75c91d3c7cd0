import User from 'guide:svelte'
import { mount, unmount } from 'svelte'
import { SvelteMap } from 'svelte/reactivity'

const state = new SvelteMap()
const props = {
  get id() {
    return state.get('id')
  },
}
let component

export function show(id) {
  state.set('id', id)
  component ??= mount(User, { target: document.body, props })
}

export async function hide() {
  await unmount(component)
  component = undefined
}
