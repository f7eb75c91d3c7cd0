import type { Place } from '../src/types.js'
import { readData, sources } from './data.js'

type Point = [x: number, y: number]

/** Every country's name and outline, coarse enough to send at once: 9 MB of GeoJSON become SVG paths. */
export function drawAtlas(): Place[] {
  return sources
    .map(({ cca3: code, name, latlng: [latitude, longitude] }) => {
      const { geometry } = JSON.parse(readData(code, 'geo.json')).features[0]
      const rings: Point[][] = geometry?.coordinates.flat(geometry.type === 'MultiPolygon' ? 1 : 0) ?? []
      const dot = `M${project([longitude, latitude])}m-2,0a2,2 0 1 0 4,0a2,2 0 1 0-4,0`
      return { code, name: name.common, path: rings.map(trace).join('') || dot }
    })
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
}

/** The Kavrayskiy VII projection, 1,000 units wide, with the origin at 0°, 0°. */
function project([longitude, latitude]: Point): Point {
  const x = (longitude / 180) * Math.sqrt(1 - 3 * (latitude / 180) ** 2)
  const y = -latitude / 90 / Math.sqrt(3)
  return [Math.round(x * 5000) / 10, Math.round(y * 5000) / 10]
}

/** A ring as a path, without the points that are too close together to see. */
function trace(ring: Point[]): string {
  const kept: Point[] = []
  for (const [x, y] of ring.map(project)) {
    const last = kept.at(-1)
    if (!last || Math.hypot(x - last[0], y - last[1]) > 1.6) kept.push([x, y])
  }
  return kept.length > 3 ? `M${kept.join(' ')}z` : ''
}
