import { $, animate, formatTime } from '../dom.js'
import { flagUrl } from '../files.js'
import type { Read } from './timing.js'

export type Outcome = Read | 'waiting' | 'failed'

/** Shows a country, marked with what answered and how quickly. */
export function drawCard(name: string, outcome: Outcome): void {
  const flag = $<HTMLImageElement>('#flag')
  $('#card').ariaBusy = String(outcome === 'waiting')
  $('#name').textContent = name
  if (typeof outcome === 'string') flag.removeAttribute('src')
  if (outcome === 'waiting') return drawDetails('', 'waiting', 'waiting', '…')
  if (outcome === 'failed')
    return drawDetails('Not cached, and the origin cannot be reached.', 'failed', 'offline', 'no copy')

  const { country, tier, ms, stale } = outcome
  const facts = [
    country.capital[0],
    country.region,
    country.area > 0 && `${country.area.toLocaleString('en')} km²`,
  ]
  flag.src = flagUrl(country.code)
  drawDetails(facts.filter(Boolean).join(' · '), tier, stale ? `${tier}, stale` : tier, formatTime(ms))
  animate($('#read'), [{ scale: 1.15 }, { scale: 1 }])
}

function drawDetails(facts: string, colour: string, label: string, time: string): void {
  $('#facts').textContent = facts
  $('#read').dataset.tier = colour
  $('#read b').textContent = label
  $('#read span').textContent = time
}
