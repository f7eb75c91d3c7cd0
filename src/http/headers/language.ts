import { splitNames } from './list.js'

/** Whether an `Accept-Language` puts a response's one language ahead of all others, so that the server would pick it. */
export function prefersLanguage(acceptLanguage: string | null, contentLanguage: string | null): boolean {
  let best = { language: '', weight: 0 }
  for (const member of splitNames(acceptLanguage)) {
    const [language, parameter = 'q=1'] = member.split(';').map(part => part.trim())
    const weight = Number(parameter.replace(/^q=/, ''))
    if (weight > best.weight) best = { language, weight }
  }
  return best.language !== '' && best.language === contentLanguage?.toLowerCase()
}
