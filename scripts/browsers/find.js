// Finds an installed browser, or gets one, or says what to install.
import { spawnSync } from 'node:child_process'
import { accessSync, constants, readdirSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { homedir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'

export const ENGINES = ['chromium', 'firefox', 'webkit']

export const isRoot = process.getuid?.() === 0

/** Whether a browser with no headless mode needs a virtual screen. */
export const lacksDisplay = !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY

const under = (folders, paths) => folders.flatMap(folder => paths.map(path => join(folder, path)))
const onPath = (...names) => under((process.env.PATH ?? '').split(delimiter).filter(Boolean), names)
const onMac = (...apps) =>
  under(
    ['/Applications', join(homedir(), 'Applications')],
    apps.map(([app, binary = app]) => `${app}.app/Contents/MacOS/${binary}`),
  )
const onWindows = (...paths) =>
  under(
    ['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'].flatMap(name => process.env[name] ?? []),
    paths,
  )

function libraryFolders() {
  if (process.platform !== 'linux') return []
  const multiarch = readdirSync('/usr/lib').filter(name => name.includes('-linux-'))
  return ['/usr/lib', '/usr/libexec', ...under(['/usr/lib'], multiarch)]
}

const browsers = {
  chromium: {
    title: 'Chrome or Chromium',
    setting: 'CHROME_BIN',
    debian: 'chromium',
    places: async () => [
      ...onPath(
        'chromium',
        'chromium-browser',
        'google-chrome',
        'google-chrome-stable',
        'chrome',
        'chrome.exe',
      ),
      ...onMac(['Google Chrome'], ['Chromium']),
      ...onWindows('Google/Chrome/Application/chrome.exe', 'Chromium/Application/chrome.exe'),
      '/opt/google/chrome/chrome',
      (await import('playwright-core')).chromium.executablePath(),
    ],
  },
  firefox: {
    title: 'Firefox',
    setting: 'FIREFOX_BIN',
    debian: 'firefox-esr',
    places: () => [
      ...onPath('firefox', 'firefox-esr', 'firefox.exe'),
      ...onMac(['Firefox', 'firefox']),
      ...onWindows('Mozilla Firefox/firefox.exe'),
    ],
  },
  webkit: {
    title: "WebKitGTK's MiniBrowser (Linux only)",
    setting: 'WEBKIT_BIN',
    debian: 'webkit2gtk-driver',
    places: () =>
      under(
        libraryFolders(),
        ['webkit2gtk-4.1', 'webkitgtk-6.0', 'webkit2gtk-4.0'].map(folder => `${folder}/MiniBrowser`),
      ),
  },
}

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK)
    return statSync(path).isFile()
  } catch {
    return false
  }
}

function run(program, ...args) {
  console.error(`Running ${program} ${args.join(' ')}`)
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  spawnSync(program, args, { env, stdio: ['ignore', 2, 2] })
}

function installDebianPackage(name) {
  if (!isRoot || !onPath('apt-get').some(isProgram)) return
  run('apt-get', 'update', '-qq')
  run('apt-get', 'install', '-y', '-qq', '-o', 'DPkg::Lock::Timeout=300', name)
}

function downloadChromium() {
  const playwright = dirname(createRequire(import.meta.url).resolve('playwright-core/package.json'))
  run(process.execPath, join(playwright, 'cli.js'), 'install', '--no-shell', 'chromium')
}

/** The path of an engine's executable. A missing browser is installed where that is possible. */
export async function findBrowser(engine) {
  if (!ENGINES.includes(engine))
    throw new RangeError(`Unknown browser "${engine}": use ${ENGINES.join(', ')}.`)
  const { title, setting, debian, places } = browsers[engine]

  const chosen = process.env[setting]
  if (chosen) {
    const path = [chosen, ...onPath(chosen)].find(isProgram)
    if (!path) throw new Error(`${setting} is "${chosen}", which is not a program.`)
    return path
  }

  const look = async () => (await places()).find(isProgram)
  if (!(await look())) installDebianPackage(debian)
  if (!(await look()) && engine === 'chromium') downloadChromium()
  const path = await look()
  if (path) return path
  throw new Error(`Install ${title} (on Debian: apt-get install ${debian}), or set ${setting} to its path.`)
}

/** The path of the virtual X server, installed if that is needed and possible. */
export function findXvfb() {
  const look = () => onPath('Xvfb').find(isProgram)
  if (!look()) installDebianPackage('xvfb')
  if (!look()) throw new Error('WebKitGTK needs a display. Install Xvfb (on Debian: apt-get install xvfb).')
  return look()
}
