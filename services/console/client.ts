import { ask, field } from './parts.ts';
import { createRef, h } from './preact.ts';

const TOKEN_KEY = 'scoreline.token';

class ApiError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export const hasCode = (error: unknown, ...codes: string[]): error is ApiError =>
  error instanceof ApiError && codes.includes(error.code);

/** A route, with each name in it escaped: path`/models/${name}`. */
export function path(parts: TemplateStringsArray, ...names: (string | number)[]): string {
  return String.raw({ raw: parts }, ...names.map(encodeURIComponent));
}

let asking: Promise<boolean> | undefined;

/** One dialog serves all the requests that were refused together. The token lasts as long as the tab. */
function askForToken(reason: string): Promise<boolean> {
  if (asking) return asking;
  const token = createRef<HTMLInputElement>();
  const input = h('input', { ref: token, type: 'password', required: true, pattern: '[!-~]+', autocomplete: 'off' });
  asking = ask('Sign in', 'Sign in', h('p', { class: 'soft' }, reason), field('Token', input)).then((given) => {
    asking = undefined;
    if (given) sessionStorage.setItem(TOKEN_KEY, token.current?.value ?? '');
    return given;
  });
  return asking;
}

export async function send<Reply>(method: string, route: string, body?: object): Promise<Reply> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const response = await fetch(`api/v1${route}`, {
    method,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    body: body instanceof Blob ? body : body && JSON.stringify(body),
  }).catch(() => {
    throw new ApiError('UNREACHABLE', 'The API cannot be reached.');
  });
  const reply = await response.json().catch(() => undefined);
  if (response.ok) return reply;

  const { code = 'UNREACHABLE', detail = `The server answered ${response.status}.` } = reply ?? {};
  const needsToken = code === 'UNAUTHORIZED' || (code === 'FORBIDDEN' && detail.includes('write token'));
  if (needsToken && (await askForToken(token ? detail : 'This Scoreline needs its read or write token.')))
    return send(method, route, body);
  throw new ApiError(code, detail);
}

export const get = <Reply>(route: string): Promise<Reply> => send('GET', route);

/** Every page of a list, whose items come under the route's own name. */
export async function list<Item>(name: string): Promise<Item[]> {
  const items: Item[] = [];
  for (let after: string | null = ''; after !== null; ) {
    const page: Record<string, Item[]> & { next: string | null } = await get(path`/${name}?after=${after}`);
    items.push(...page[name]);
    after = page.next;
  }
  return items;
}
