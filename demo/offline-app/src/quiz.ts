// The lazy chunk: no page loads it until the quiz is opened.
import { getCountries } from './countries.js'
import { element } from './dom.js'

const CHOICES = 4

const randomIndex = (length: number) => Math.floor(Math.random() * length)

export async function quizPage() {
  const countries = await getCountries()
  const choices = Array.from({ length: CHOICES }, () => countries.splice(randomIndex(countries.length), 1)[0])
  const asked = choices[randomIndex(CHOICES)]
  const verdict = element('p', { role: 'status' })
  const buttons = choices.map(({ name, capital }) => {
    const onclick = () => (verdict.textContent = name === asked.name ? 'Right.' : `No, that is in ${name}.`)
    return element('button', { onclick }, capital)
  })
  return [
    element('h1', {}, `Quiz of release ${RELEASE}`),
    element('p', {}, `What is the capital of ${asked.name}?`),
    ...buttons,
    verdict,
    element('a', { href: '/quiz' }, 'Another question'),
  ]
}
