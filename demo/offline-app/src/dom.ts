export const find = <Type extends HTMLElement>(selector: string) => document.querySelector<Type>(selector)!

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
) {
  const node = Object.assign(document.createElement(tag), properties)
  node.append(...children)
  return node
}
