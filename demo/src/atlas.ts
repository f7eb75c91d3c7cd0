import type { Place } from './types.js'

/** Every country's code, name and outline. It is one of the app's files, so the service worker keeps it. */
export const atlas: Place[] = await (await fetch('/atlas.json')).json()

/** The countries with the longest outlines, since those can be seen on the map. */
export const landmarks = atlas.toSorted((a, b) => b.path.length - a.path.length).slice(0, 60)

export const pick = <T>(items: T[]): T => items[Math.floor(Math.random() * items.length)]
