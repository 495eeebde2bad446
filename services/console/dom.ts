export type Child = Node | string | false | null | undefined | readonly Child[];

/** Attributes by name. A function is a listener, and a name that starts with `--` is a CSS variable. */
export type Attributes = Record<string, string | number | boolean | undefined | ((event: Event) => void)>;

function nodesOf(child: Child): (Node | string)[] {
  if (child instanceof Node || typeof child === 'string') return [child];
  return child ? child.flatMap(nodesOf) : [];
}

/** Every element is made here, and a string only ever becomes a text node: nothing in the console parses HTML. */
function assemble<E extends HTMLElement | SVGElement>(element: E, attributes: Attributes, children: Child): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (name.startsWith('--')) element.style.setProperty(name, String(value));
    else element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return assemble(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return assemble(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * Shows `children` in `region`, touching only the nodes that differ, so that a page which refreshes every second keeps
 * its focus, selection and scroll positions. A node that is kept keeps its listeners: give a control whose action can
 * change under the same look a `data-key` that says what it acts on.
 */
export function show(region: Element, ...children: Child[]): void {
  patch(region, [...h('div', {}, children).childNodes]);
}

function patch(parent: Element, wanted: readonly ChildNode[]): void {
  const present = [...parent.childNodes];
  for (const [index, next] of wanted.entries()) {
    const node = present.at(index);
    if (!node) parent.append(next);
    else if (node.isEqualNode(next)) continue;
    else if (node instanceof Element && next instanceof Element && isSameBox(node, next))
      patch(node, [...next.childNodes]);
    else replace(node, next);
  }
  for (const node of present.slice(wanted.length)) node.remove();
}

/** The focus passes to the new node, as when Pause becomes Resume, so that the keyboard does not lose its place. */
function replace(node: ChildNode, next: ChildNode): void {
  const focused = node === document.activeElement;
  node.replaceWith(next);
  if (focused && next instanceof HTMLElement) next.focus();
}

function isSameBox(a: Element, b: Element): boolean {
  return a.tagName !== 'BUTTON' && a.cloneNode().isEqualNode(b.cloneNode());
}
