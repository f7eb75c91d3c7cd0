type Counted = 'misses' | 'loads' | 'loadErrors' | 'memoryEvictions' | 'diskEvictions'

/** The counts behind `stats()`. */
export class Counters {
  memoryHits = 0
  diskHits = 0
  misses = 0
  loads = 0
  loadErrors = 0
  memoryEvictions = 0
  diskEvictions = 0

  hit(tier: 'memory' | 'disk'): void {
    if (tier === 'memory') this.memoryHits++
    else this.diskHits++
  }

  count(what: Counted): void {
    this[what]++
  }
}
