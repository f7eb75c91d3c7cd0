/** A value as an error message shows it: short, and safe for any input. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value)
  return Object(value) === value ? Object.prototype.toString.call(value) : String(value)
}

/** Throws for a wrong option, naming it and its value. */
export function check(
  ok: unknown,
  name: string,
  value: unknown,
  expected: string,
  Failure: new (message: string) => Error = TypeError,
): asserts ok {
  if (!ok) throw new Failure(`${name} must be ${expected}, not ${show(value)}`)
}

/** Checks an optional option's type. */
export function checkType(
  name: string,
  value: unknown,
  type: 'function' | 'boolean' | 'number' | 'object',
): void {
  if (value !== undefined) check(typeof value === type && value !== null, name, value, `of type ${type}`)
}

/** Checks an optional number: a duration by default, a limit with `min` 1. `Infinity` is allowed. */
export function checkNumber(name: string, value: unknown, min = 0): void {
  if (value === undefined) return
  checkType(name, value, 'number')
  // The message is built only on failure, since memory hits come this way.
  if (Number.isNaN(value) || (value as number) < min) check(false, name, value, `at least ${min}`, RangeError)
}
