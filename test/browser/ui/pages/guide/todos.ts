import { Todos } from 'guide:todos'
import { render } from './react-root.js'

export { afterEdit } from 'guide:todos'
export const show = page => render(Todos, { page })
