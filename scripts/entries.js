import { fileURLToPath } from 'node:url'

const subpaths = ['', '/memory', '/http', '/storage', '/react', '/inspector']
const sourceOf = subpath => fileURLToPath(new URL(`../src${subpath}/index.ts`, import.meta.url))

/** The source file behind each of the package's imports. */
export const entries = subpaths.map(sourceOf)

/** Lets tests, the demo and the benchmark import the source by the package's name. */
export const alias = subpaths.map(subpath => ({
  find: new RegExp(`^tabcache${subpath}$`),
  replacement: sourceOf(subpath),
}))
