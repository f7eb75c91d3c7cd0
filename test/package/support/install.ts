import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { FRAMEWORKS } from '../../../scripts/entries.js'
import { copyProject, linkModules, root, run } from './project.js'

/** The path of the tarball that `npm pack` makes from an unbuilt checkout. */
export async function pack(folder) {
  const project = copyProject(join(folder, 'packed'))
  linkModules(project)
  await run(project, 'npm', ['pack'])
  return join(
    project,
    readdirSync(project).find(name => name.endsWith('.tgz')),
  )
}

/** The URL of a git repository that holds the checkout as it is now. */
export async function commit(folder) {
  const project = copyProject(join(folder, 'repository'))
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false']
  const git = (...args) => run(project, 'git', [...settings.flatMap(setting => ['-c', setting]), ...args])
  await git('init')
  await git('add', '.')
  await git('commit', '-m', 'Add the project')
  return `git+${pathToFileURL(project)}`
}

/** Makes the sample app in `folder`, and installs the packages into it. */
export async function makeApp(folder, ...specs) {
  cpSync(join(root, 'test/package/app'), folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module' }))
  await run(folder, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...specs])
  return folder
}

/** Gives an app the frameworks that some entry points need. */
export function addFrameworks(app) {
  for (const name of FRAMEWORKS) if (!existsSync(join(app, 'node_modules', name))) linkModules(app, name)
}
