import { countryPage, listPage } from './countries.js'
import { element, find } from './dom.js'
import { offerUpdates } from './updates.js'

async function pageFor(path: string) {
  if (path === '/') return listPage()
  if (path === '/quiz') return (await import('./quiz.js')).quizPage()
  const code = /^\/country\/(\w+)$/.exec(path)?.[1]
  return code ? countryPage(code) : [element('h1', {}, 'No such page')]
}

async function render() {
  const path = location.pathname
  const content = await pageFor(path).catch(error => [
    element('h1', {}, 'Not available'),
    element('p', {}, `This page could not be loaded, and has not been saved. ${error}`),
  ])
  if (path === location.pathname) find('main').replaceChildren(...content)
}

addEventListener('click', event => {
  const link = (event.target as Element).closest('a')
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return
  event.preventDefault()
  history.pushState(null, '', link.href)
  void render()
})
addEventListener('popstate', render)

find('#release').textContent = `Release ${RELEASE}`
void render()
if ('serviceWorker' in navigator) offerUpdates()
