import { $ } from '../dom.js'
import { changeSettings, watchSettings } from '../state.js'
import { showCode } from './code.js'

const formatTtl = (ms: number) =>
  ms === Infinity ? 'for ever' : ms < 60_000 ? `${ms / 1000} s` : `${ms / 60_000} min`

const SLIDERS = [
  { name: 'latency', steps: [0, 50, 150, 300, 600, 1000, 2000, 3000], format: (ms: number) => `${ms} ms` },
  { name: 'ttl', steps: [2000, 5000, 15_000, 60_000, 600_000, 3_600_000, Infinity], format: formatTtl },
  { name: 'memory', steps: [1, 2, 3, 4, 6, 8, 12], format: String },
  { name: 'disk', steps: [2, 4, 8, 12, 25, 50, 100, 250], format: String },
] as const

/** Ties each control to its setting, both ways, so that the controls of all tabs move together. */
export function bindControls(): void {
  const offline = $<HTMLInputElement>('#offline')
  offline.onchange = () => {
    showCode('read')
    changeSettings({ offline: offline.checked })
  }
  watchSettings(settings => (offline.checked = settings.offline))

  for (const { name, steps, format } of SLIDERS) {
    const slider = $<HTMLInputElement>(`[name=${name}]`)
    const value = () => steps[slider.valueAsNumber]
    const label = () => ($('b', slider.parentElement!).textContent = slider.ariaValueText = format(value()))
    let stored: number | undefined
    let saving = 0
    slider.max = String(steps.length - 1)
    slider.oninput = label
    slider.onchange = () => {
      showCode(name === 'memory' || name === 'disk' ? 'limits' : 'read')
      saving++
      changeSettings({ [name]: value() }).finally(() => saving--)
    }
    watchSettings(settings => {
      if (settings[name] === stored) return
      stored = settings[name]
      // The echo of an earlier step must not pull back a slider that is still moving.
      if (saving) return
      slider.valueAsNumber = steps.findIndex(step => step === stored)
      label()
    })
  }
}
