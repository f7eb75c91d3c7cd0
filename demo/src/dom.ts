export const $ = <T extends Element = HTMLElement>(selector: string, root: ParentNode = document) =>
  root.querySelector<T>(selector)!

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag)
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value))
  node.append(...children)
  return node
}

/** Browsers round their clock to about 0.1 ms, so a memory hit often measures as nothing. */
export const formatTime = (ms: number) => (ms < 0.05 ? '< 0.1 ms' : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`)

export const plural = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`

export function animate(node: Element, frames: Keyframe[], duration = 350): Promise<unknown> {
  if (matchMedia('(prefers-reduced-motion: reduce)').matches) return Promise.resolve()
  return node.animate(frames, { duration, easing: 'ease-out' }).finished
}
