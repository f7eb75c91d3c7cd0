import { execFile } from 'node:child_process'
import { cpSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const root = fileURLToPath(new URL('../../..', import.meta.url))

export { ENTRIES } from '../../../scripts/entries.js'

// A user's shell has none of what npm, git and the test runner have told this process.
const inherited =
  /^(npm_(package|lifecycle|command|config_local_prefix)|GIT_(DIR|INDEX|WORK)|VITEST|NODE_ENV$)/
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)))

/** Resolves to what a program printed. A failure carries all of its output. */
export async function run(cwd, program, args, options = {}) {
  const shell = program === 'npm' && process.platform === 'win32'
  try {
    return (await promisify(execFile)(program, args, { cwd, env, shell, ...options })).stdout
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error })
  }
}

/** A folder outside the checkout. */
export function makeScratch() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'tabcache-package-')))
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) }
}

/** Copies the checkout as it is now, with nothing installed and nothing built. */
export function copyProject(to) {
  const leftOut = ['.git', '.cache', 'node_modules', 'dist']
  cpSync(root, to, { recursive: true, filter: path => !leftOut.includes(basename(path)) })
  return to
}

/** Lends a folder the checkout's dependencies, or one of them. */
export function linkModules(to, name = '') {
  symlinkSync(join(root, 'node_modules', name), join(to, 'node_modules', name), 'junction')
}
