import { User } from 'guide:suspense'
import { render } from './react-root.js'

export { hide } from './react-root.js'
export const show = id => render(User, { id })
