/** What the package under test offers beyond the first release. Each turns on its calls and its checks. */
export const FEATURES = {
  /** A pinned `set` that fails during an outage is committed once the disk is back. */
  owedPinnedSet: true,
  writeBehind: true,
  observe: true,
}
