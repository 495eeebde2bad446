import { hasCode } from './client.ts';
import { type Child, empty, messageOf } from './parts.ts';
import { render } from './preact.ts';

/** Where a view is shown, until the user goes elsewhere. */
export class Page {
  readonly #root: HTMLElement;
  readonly #left: AbortSignal;

  constructor(root: HTMLElement, left: AbortSignal) {
    this.#root = root;
    this.#left = left;
  }

  /** Changes only the nodes that differ, so a page that refreshes keeps its focus, selection and scroll positions. */
  show(...children: Child[]): void {
    render(children, this.#root);
  }

  /** Calls `refresh` now, and again while the page is shown. During an outage the page keeps what it last had. */
  async poll(milliseconds: number, refresh: () => Promise<void>): Promise<void> {
    while (!this.#left.aborted) {
      try {
        if (!document.hidden) await refresh();
        this.#outage('');
      } catch (error) {
        if (hasCode(error, 'UNAUTHORIZED')) return this.show(empty('Reload the page to sign in.'));
        if (hasCode(error, 'NOT_FOUND', 'MODEL_NOT_FOUND', 'BAD_REQUEST')) return this.show(empty(error.message));
        this.#outage(`${messageOf(error)} Trying again…`);
      }
      await new Promise((resolve) => setTimeout(resolve, milliseconds));
    }
  }

  #outage(message: string): void {
    const banner = document.getElementById('outage');
    if (!banner || this.#left.aborted) return;
    banner.hidden = message === '';
    render(message, banner);
  }
}
