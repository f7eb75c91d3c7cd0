import { splitList } from './list.js'

/** A `Content-Type` without its parameters, in lower case; `''` if there is none. Of several, the last counts. */
export function essenceOf(contentType: string | null): string {
  const last = splitList(contentType).at(-1) ?? ''
  return last.split(';', 1)[0].trim().toLowerCase()
}

/** The boundary that a multipart `Content-Type` names. */
export function boundaryOf(contentType: string | null): string | undefined {
  return /^multipart\/.*;\s*boundary="?([^";]+)/i.exec(contentType ?? '')?.[1]
}
