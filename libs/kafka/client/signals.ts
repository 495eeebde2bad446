import { setMaxListeners } from 'node:events';

/** A controller that is also aborted with its parent, and whose signal may have any number of listeners. */
export function childController(parent?: AbortSignal): AbortController {
  const child = new AbortController();
  setMaxListeners(0, child.signal);
  const abort = (): void => child.abort();
  parent?.addEventListener('abort', abort);
  child.signal.addEventListener('abort', () => parent?.removeEventListener('abort', abort));
  if (parent?.aborted) abort();
  return child;
}
