import { useObserved } from 'guide:solid'
import { observeUser } from 'guide:users'
import { createComponent, createSignal } from 'solid-js'
import { insert, render } from 'solid-js/web'

const [id, setId] = createSignal()
let dispose

/** What Solid's compiler makes of `<h1>{user().value?.name}</h1>`. */
function User(props) {
  const user = useObserved(() => observeUser(props.id))
  const heading = document.createElement('h1')
  insert(heading, () => user().value?.name)
  return heading
}

export function show(next) {
  setId(next)
  const props = {
    get id() {
      return id()
    },
  }
  dispose ??= render(() => createComponent(User, props), document.body)
}

export function hide() {
  dispose()
  dispose = undefined
}
