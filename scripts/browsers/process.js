// Starts programs so that they, and whatever they start, can be ended for certain.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** Kills a process that leads its own group, with its children and with no chance to clean up. */
export function killTree(pid) {
  try {
    if (process.platform === 'win32') spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'])
    else process.kill(-pid, 'SIGKILL')
  } catch (error) {
    if (error.code !== 'ESRCH') throw error
  }
}

const running = new Set()
process.on('exit', () => running.forEach(killTree))
// A process in its own group does not hear the terminal's Ctrl-C.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => {
    running.forEach(killTree)
    if (!process.listenerCount(signal)) process.kill(process.pid, signal)
  })
}

/** Starts a program. `exited` resolves to the end of its error output; `stop()` kills it and its children. */
export async function start(program, args, env) {
  const child = spawn(program, args, {
    env: { ...process.env, ...env },
    detached: process.platform !== 'win32',
    stdio: ['ignore', 'pipe', 'pipe', ...(args.includes('--remote-debugging-pipe') ? ['pipe', 'pipe'] : [])],
  })
  await once(child, 'spawn')
  running.add(child.pid)
  let log = ''
  child.stdout.resume()
  child.stderr.on('data', text => (log = (log + text).slice(-4000)))
  const exited = once(child, 'exit').then(() => log)
  async function stop() {
    if (running.delete(child.pid)) killTree(child.pid)
    await exited
    for (const stream of child.stdio) stream?.destroy()
  }
  return { child, exited, stop }
}

export const makeProfile = () => mkdtempSync(join(tmpdir(), 'tabcache-profile-'))

// A killed browser's children may still be writing for a moment.
export const removeProfile = profile => rmSync(profile, { recursive: true, force: true, maxRetries: 10 })
