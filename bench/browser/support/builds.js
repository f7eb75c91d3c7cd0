import { createCache as createBaseline } from 'baseline/index.ts'
import { createCache } from 'tabcache'

/** `createCache` of this checkout, and of the one that `--baseline` names. */
export const BUILDS = { tabcache: createCache, baseline: createBaseline }

/** Whether a build knows an option. Only its refusal of that very name counts as no. */
export function hasOption(build, option, value) {
  try {
    void BUILDS[build]({ name: 'probe', disk: false, [option]: value }).close()
    return true
  } catch (error) {
    if (error.message.includes(`no option ${option}`)) return false
    throw error
  }
}
