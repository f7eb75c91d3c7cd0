// JSON, with the values it lacks that tests compare.
const SPECIAL = { undefined, Infinity, '-Infinity': -Infinity, NaN }

const isSpecial = value => value === undefined || (typeof value === 'number' && !Number.isFinite(value))

export const encode = message =>
  JSON.stringify(message, (_, value) => {
    if (value instanceof Error) {
      const { name, message, code, key, cause } = value
      return { name, message, code, key, cause }
    }
    return isSpecial(value) ? { $special: String(value) } : value
  })

export const decode = text =>
  JSON.parse(text, (_, value) => (value?.$special ? SPECIAL[value.$special] : value))
