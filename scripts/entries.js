import { fileURLToPath } from 'node:url'

const subpaths = ['', '/memory', '/http', '/offline', '/storage', '/react', '/vue', '/inspector']
const sourceOf = subpath => fileURLToPath(new URL(`../src${subpath}/index.ts`, import.meta.url))

/** The packages that an app brings itself. The entry point of the same name needs each. */
export const FRAMEWORKS = ['react', 'vue']

/** Each of the package's imports. `exports` in package.json names the same ones. */
export const ENTRIES = subpaths.map(subpath => ({
  name: `tabcache${subpath}`,
  source: sourceOf(subpath),
  /** Its built declarations. */
  types: `dist${subpath}/index.d.ts`,
  framework: FRAMEWORKS.find(name => subpath === `/${name}`),
}))

/** Lets tests, the demo and the benchmark import the source by the package's name. */
export const alias = subpaths.map(subpath => ({
  find: new RegExp(`^tabcache${subpath}$`),
  replacement: sourceOf(subpath),
}))
