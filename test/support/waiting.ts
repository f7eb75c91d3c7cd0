// How tests wait from Node. Code inside a page has `until` of browser-lab/inside/helpers.ts.
import { expect, vi } from 'vitest'

const assertionCount = () => expect.getState().assertionCalls

/** Calls `check` until it returns something truthy, or makes assertions that all hold. Resolves to its result. */
export function until(check, timeout = 20_000) {
  const attempt = async () => {
    const before = assertionCount()
    const result = await check()
    const hasAsserted = result === undefined && assertionCount() > before
    if (!result && !hasAsserted) throw new Error(`Never came true: ${check}`)
    return result
  }
  return vi.waitFor(attempt, { timeout, interval: 2 })
}

/** Asserts on a value that is read again and again until it is right. */
export const eventually = (read, timeout = 60_000) => expect.poll(read, { timeout, interval: 10 })
