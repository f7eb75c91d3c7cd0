const opaqueTag = (etag: string): string => (etag.startsWith('W/') ? etag.slice(2) : etag)

/** Weak comparison of entity tags (RFC 9110 §8.8.3.2). */
export function matchesWeakly(a: string, b: string): boolean {
  return opaqueTag(a) === opaqueTag(b)
}

/** Whether an `If-None-Match` list names `etag`. A backslash escapes nothing in an entity tag. */
export function listsEtag(list: string, etag: string | null): boolean {
  if (list === '*') return true
  return etag !== null && !!list.match(/(?:W\/)?"[^"]*"|[^\s,]+/g)?.some(each => matchesWeakly(each, etag))
}
