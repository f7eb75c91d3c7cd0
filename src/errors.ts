/** Why something failed. Codes are stable across releases; messages are not. */
export type CacheErrorCode =
  | 'invalid-key'
  | 'invalid-value'
  | 'too-large'
  | 'not-found'
  | 'full'
  | 'quota'
  | 'storage'
  | 'storage-timeout'
  | 'newer-format'
  | 'corrupt'
  | 'load-failed'
  | 'load-aborted'
  | 'load-timeout'
  | 'conflict'
  | 'listener'
  | 'closed'

/** The base of every error that tabcache raises, other than the `TypeError` or `RangeError` for a wrong option. */
export class CacheError extends Error {
  override name = 'CacheError'
  /** Why it failed; stable across releases. */
  declare readonly code: CacheErrorCode
  /** The key concerned, where there is one. */
  declare readonly key: unknown

  constructor(code: CacheErrorCode, message: string, details: { key?: unknown; cause?: unknown } = {}) {
    super(message, details)
    this.code = code
    this.key = details.key
  }
}

/** A loader threw (`'load-failed'`, its error is the `cause`) or ran past `hardTimeout` (`'load-timeout'`). */
export class CacheLoadError extends CacheError {
  override name = 'CacheLoadError'
}

/** A load was ended by `clear({ abortLoads: true })` (`'load-aborted'`) or by `close()` (`'closed'`). */
export class CacheAbortError extends CacheError {
  override name = 'CacheAbortError'
}
