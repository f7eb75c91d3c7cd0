/** What the origin knows of a country, and what the cache holds. */
export interface Country {
  code: string
  name: string
  capital: string[]
  region: string
  /** In km². */
  area: number
}

/** A country on the map. */
export interface Place {
  code: string
  name: string
  /** Its outline, as SVG path data. */
  path: string
}

/** What answered a read, and how long that took. */
export interface Timing {
  /** A `shared` read waited for the request that another one made. */
  tier: 'memory' | 'disk' | 'network' | 'shared'
  ms: number
}

/** Something to try, whose code the dashboard shows. */
export type Scene = 'read' | 'stampede' | 'save' | 'remove' | 'star' | 'limits'
