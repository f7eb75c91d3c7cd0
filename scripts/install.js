// Installs the dependencies if node_modules lacks any, or holds another version than the lock file names.
import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))

function readJson(...path) {
  try {
    return JSON.parse(readFileSync(join(root, ...path), 'utf8'))
  } catch {
    return undefined
  }
}

function isInstalled() {
  const { dependencies, devDependencies } = readJson('package.json')
  const locked = readJson('package-lock.json')?.packages ?? {}
  const direct = Object.keys({ ...dependencies, ...devDependencies }).map(name => `node_modules/${name}`)
  return [...new Set([...direct, ...Object.keys(locked)])].filter(Boolean).every(path => {
    const installed = readJson(path, 'package.json')
    // Optional packages are mostly binaries for other platforms.
    if (!installed) return locked[path]?.optional
    return !locked[path] || installed.version === locked[path].version
  })
}

function install() {
  console.error('Installing dependencies…')
  // The flags undo what an outer npm command hands down, such as `pack --dry-run` or `install --global`.
  // Without --ignore-scripts, this install would run `prepare`, and so this script, again.
  const flags = '--include=dev --ignore-scripts --no-dry-run --no-global --no-package-lock-only --no-save'
  // npm is a batch file on Windows, which only a shell can start. Its output stays out of `npm pack --json`.
  const { status } = spawnSync(`npm install --prefix . ${flags} --no-audit --no-fund`, {
    cwd: root,
    shell: true,
    stdio: ['ignore', 2, 2],
  })
  if (status === 0) return
  console.error('Could not install the dependencies. Run `npm install` to see why.')
  process.exit(status ?? 1)
}

if (!isInstalled()) install()
