/** Constants of the source, in whichever file, with the values that make a dozen keys reach the paths behind them. */
export const SMALL = {
  PAGE_BYTES: [64, 200],
  PAGE_ENTRIES: [3, 8],
  PAGES_A_TASK: [1, 2],
  CHUNK_ENTRIES: [1, 3],
  CHUNKS_A_STEP: [1, 2],
  CHUNKS_A_SLICE: [1, 2],
  HASHES_A_STEP: [4, 8],
  SLICE: [2, 4096],
  ROWS_WHEN_LOADED: [3, 4],
  ROWS_WHEN_LOADING: [3, 8],
  ROW_WEIGHT: [300, 700, 1500],
  SWEEP_KEYS: [3],
  COMPACT_PAGES: [2, 4],
  BATCH_KEYS: [2, 6, 2048],
  BATCH_READS: [2, 4096],
  NOTICE_KEYS: [2, 64],
}
