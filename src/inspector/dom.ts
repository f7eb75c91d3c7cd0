/** Builds an element. Strings become text nodes, so nothing from a cache is ever parsed as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value)
  node.append(...children)
  return node
}

/** Leaves unchanged text alone, so that a redraw keeps the user's selection. */
export function setText(node: Element, text: string): void {
  if (node.textContent !== text) node.textContent = text
}
