import { type Attributes, type Child, h } from './dom.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export const soft = (...text: Child[]): HTMLElement => h('span', { class: 'soft' }, text);
export const empty = (...text: Child[]): HTMLElement => h('p', { class: 'empty' }, text);
export const row = (...children: Child[]): HTMLElement => h('div', { class: 'row' }, children);
export const grid = (...children: Child[]): HTMLElement => h('div', { class: 'grid' }, children);
export const stack = (...children: Child[]): HTMLElement => h('div', { class: 'stack' }, children);
export const badge = (text: string, tone: Tone = 'plain'): HTMLElement => h('span', { class: `badge ${tone}` }, text);

export function link(text: Child, ...path: (string | number)[]): HTMLElement {
  return h('a', { href: `#/${path.map(encodeURIComponent).join('/')}` }, text);
}

export function heading(title: Child, subtitle: Child, ...actions: Child[]): HTMLElement {
  return h('div', { class: 'heading' }, h('div', {}, title, h('p', { class: 'soft' }, subtitle)), row(actions));
}

export function card(title: string, note: Child, ...body: Child[]): HTMLElement {
  return h('section', { class: 'card', 'aria-label': title }, h('header', {}, h('h2', {}, title), soft(note)), body);
}

export function stat(label: string, figure: string, note: Child, chart?: Child): HTMLElement {
  return h(
    'dl',
    { class: 'card stat' },
    h('dt', {}, label),
    h('dd', { class: 'figure' }, figure),
    h('dd', { class: 'soft' }, note, chart),
  );
}

export function field(label: string, control: HTMLElement): HTMLElement {
  return h('label', { class: 'field' }, h('span', {}, label), control);
}

export interface TableColumn<Item> {
  readonly title: string;
  readonly cell: (item: Item) => Child;
  readonly numeric?: boolean;
}

export function table<Item>(
  items: readonly Item[],
  columns: readonly TableColumn<Item>[],
  rowAttributes: (item: Item) => Attributes = () => ({}),
): HTMLElement {
  const align = (column: TableColumn<Item>): Attributes => ({ class: column.numeric && 'number' });
  const head = columns.map((column) => h('th', { scope: 'col', ...align(column) }, column.title));
  const cells = (item: Item): Child => columns.map((column) => h('td', align(column), column.cell(item)));
  const body = items.map((item) => h('tr', rowAttributes(item), cells(item)));
  return h('div', { class: 'scroll' }, h('table', {}, h('thead', {}, h('tr', {}, head)), h('tbody', {}, body)));
}

let toastTimer: ReturnType<typeof setTimeout> | undefined;

export function toast(message: string): void {
  const output = document.getElementById('toast');
  output?.replaceChildren(message);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => output?.replaceChildren(), 3000 + 40 * message.length);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A button that does one thing at a time, and says how it went. `key` names what it acts on: see `show`. */
export function action(label: string, key: string, run: () => Promise<string | undefined>): HTMLElement {
  let busy = false;
  const click = async (): Promise<void> => {
    if (busy) return;
    busy = true;
    const outcome = await run().catch(messageOf);
    busy = false;
    if (outcome) toast(outcome);
  };
  return h('button', { type: 'button', 'data-key': key, click }, label);
}

/** A form that shows its own failure beneath its fields. */
export function form(submit: () => Promise<void>, ...children: Child[]): HTMLFormElement {
  const failure = h('p', { class: 'error', role: 'alert' });
  let busy = false;
  const onSubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    failure.replaceChildren();
    await submit().catch((error) => failure.replaceChildren(messageOf(error)));
    busy = false;
  };
  return h('form', { class: 'stack', submit: onSubmit }, children, failure);
}

export const submitButton = (label: string): HTMLElement => h('button', { class: 'primary' }, label);

/** Asks in a modal dialog, and resolves to whether the answer was yes. */
export function ask(title: string, yes: string, ...body: Child[]): Promise<boolean> {
  const buttons = h(
    'div',
    { class: 'row end' },
    h('button', { type: 'button', click: () => dialog.close() }, 'Cancel'),
    h('button', { class: 'primary', value: 'yes' }, yes),
  );
  const content = h('form', { method: 'dialog', class: 'stack' }, h('h2', {}, title), body, buttons);
  const dialog = h('dialog', { 'aria-label': title }, content);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    });
  });
}
