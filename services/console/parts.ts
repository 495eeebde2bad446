import { Component, type HTMLAttributes, h, type JSX, render } from './preact.ts';

/** What can be shown. A string only ever becomes a text node: nothing in the console parses HTML. */
export type Child = JSX.Element | string | false | null | undefined | readonly Child[];

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export const soft = (...text: Child[]): JSX.Element => h('span', { class: 'soft' }, text);
export const empty = (...text: Child[]): JSX.Element => h('p', { class: 'empty' }, text);
export const row = (...children: Child[]): JSX.Element => h('div', { class: 'row' }, children);
export const grid = (...children: Child[]): JSX.Element => h('div', { class: 'grid' }, children);
export const stack = (...children: Child[]): JSX.Element => h('div', { class: 'stack' }, children);
export const badge = (text: string, tone: Tone = 'plain'): JSX.Element => h('span', { class: `badge ${tone}` }, text);

export function link(text: Child, ...path: (string | number)[]): JSX.Element {
  return h('a', { href: `#/${path.map(encodeURIComponent).join('/')}` }, text);
}

export function heading(title: Child, subtitle: Child, ...actions: Child[]): JSX.Element {
  return h('div', { class: 'heading' }, h('div', {}, title, h('p', { class: 'soft' }, subtitle)), row(actions));
}

export function card(title: string, note: Child, ...body: Child[]): JSX.Element {
  return h('section', { class: 'card', 'aria-label': title }, h('header', {}, h('h2', {}, title), soft(note)), body);
}

export function stat(label: string, figure: string, note: Child, chart?: Child): JSX.Element {
  return h(
    'dl',
    { class: 'card stat' },
    h('dt', {}, label),
    h('dd', { class: 'figure' }, figure),
    h('dd', { class: 'soft' }, note, chart),
  );
}

export function field(label: string, control: JSX.Element): JSX.Element {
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
  rowAttributes: (item: Item) => HTMLAttributes<HTMLTableRowElement> & { key?: number } = () => ({}),
): JSX.Element {
  const align = (column: TableColumn<Item>): { class?: string } => (column.numeric ? { class: 'number' } : {});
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

interface ActionProps {
  readonly label: string;
  /** Gives a message for the user, if there is one. */
  run(): Promise<string | undefined>;
}

class ActionButton extends Component<ActionProps> {
  #busy = false;

  async #click(): Promise<void> {
    if (this.#busy) return;
    this.#busy = true;
    const outcome = await this.props.run().catch(messageOf);
    this.#busy = false;
    if (outcome) toast(outcome);
  }

  render({ label }: ActionProps): JSX.Element {
    return h('button', { type: 'button', onClick: () => this.#click() }, label);
  }
}

/** A button that ignores clicks while its action runs, and then shows the outcome in a toast. */
export const action = (label: string, run: ActionProps['run']): Child => h(ActionButton, { label, run });

interface FormProps {
  submit(): Promise<void>;
}

class Form extends Component<FormProps, { failure?: string }> {
  #busy = false;

  async #submit(event: Event): Promise<void> {
    event.preventDefault();
    if (this.#busy) return;
    this.#busy = true;
    this.setState({ failure: undefined });
    await this.props.submit().catch((error: unknown) => this.setState({ failure: messageOf(error) }));
    this.#busy = false;
  }

  render(): JSX.Element {
    const failure = h('p', { class: 'error', role: 'alert' }, this.state.failure);
    return h('form', { class: 'stack', onSubmit: (event: Event) => this.#submit(event) }, this.props.children, failure);
  }
}

/** A form that shows its own failure beneath its fields. */
export const form = (submit: FormProps['submit'], ...children: Child[]): Child => h(Form, { submit }, children);

export const submitButton = (label: string): JSX.Element => h('button', { class: 'primary' }, label);

/** Asks in a modal dialog, and resolves to whether the answer was yes. */
export function ask(title: string, yes: string, ...body: Child[]): Promise<boolean> {
  const buttons = h(
    'div',
    { class: 'row end' },
    h('button', { type: 'button', onClick: () => dialog.close() }, 'Cancel'),
    h('button', { class: 'primary', value: 'yes' }, yes),
  );
  const dialog = document.createElement('dialog');
  dialog.setAttribute('aria-label', title);
  render(h('form', { method: 'dialog', class: 'stack' }, h('h2', {}, title), body, buttons), dialog);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    });
  });
}
