/** The members of a comma-separated field, trimmed, without empty ones. A comma inside quotes does not split. */
export function splitList(value: string | null | undefined): string[] {
  if (!value) return []
  const members: string[] = []
  let start = 0
  // A quote that never closes is plain text, so that it cannot swallow a `no-store` after it.
  let closable = true
  for (let i = 0; i <= value.length; i++) {
    if (value[i] === '"' && closable) {
      const end = closingQuote(value, i)
      if (end < 0) closable = false
      else i = end
    } else if (value[i] === ',' || i === value.length) {
      const member = value.slice(start, i).trim()
      if (member) members.push(member)
      start = i + 1
    }
  }
  return members
}

/** The members of a list of field names, in lower case. */
export function splitNames(value: string | null | undefined): string[] {
  return splitList(value?.toLowerCase())
}

/** The text of a quoted string; anything else as it is. */
export function unquote(text: string): string {
  const quoted = text[0] === '"' && closingQuote(text, 0) === text.length - 1
  return quoted ? text.slice(1, -1).replace(/\\(.)/gs, '$1') : text
}

function closingQuote(text: string, opening: number): number {
  for (let i = opening + 1; i < text.length; i++) {
    if (text[i] === '"') return i
    if (text[i] === '\\') i++
  }
  return -1
}
