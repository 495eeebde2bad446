import { enforceLimit, quote, ScorelineError } from '../core/index.ts';
import { REGISTRY_LIMITS } from './limits.ts';

export const DEFAULT_ALIAS = 'champion';

/** A version of a model: the one that an alias points to, a numbered one, or the newest. */
export type ModelRef =
  | { readonly name: string; readonly alias: string; readonly version?: undefined }
  | { readonly name: string; readonly version: number | 'latest'; readonly alias?: undefined };

const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}._-]*$/u;

export function checkName(name: string, kind: 'model' | 'alias' = 'model'): void {
  enforceLimit(REGISTRY_LIMITS.name, name.length, `The ${kind} name ${quote(name)}`);
  if (!NAME.test(name)) {
    const rule = 'Use letters, digits, ".", "_" and "-", and start with a letter or digit.';
    throw new ScorelineError('BAD_USAGE', `${quote(name)} is not a valid ${kind} name. ${rule}`);
  }
  if (kind === 'alias' && /^(latest|\d+)$/.test(name)) {
    const message = `${quote(name)} names a version, so it cannot be an alias. For that version write NAME/${name}.`;
    throw new ScorelineError('BAD_USAGE', message);
  }
}

/** Reads `name@alias`, `name/3`, `name/latest`, or `name` for `name@champion`. */
export function parseModelRef(text: string): ModelRef {
  const at = text.search(/[@/]/);
  const [name, rest] = at < 0 ? [text, DEFAULT_ALIAS] : [text.slice(0, at), text.slice(at + 1)];
  checkName(name);
  if (text[at] !== '/') {
    checkName(rest, 'alias');
    return { name, alias: rest };
  }
  if (rest === 'latest') return { name, version: rest };
  if (/^[1-9]\d{0,14}$/.test(rest)) return { name, version: Number(rest) };
  const forms = `${name}/3, ${name}/latest or ${name}@${DEFAULT_ALIAS}`;
  throw new ScorelineError('BAD_USAGE', `${quote(text)} does not name a version. Write ${forms}.`);
}

export function formatModelRef(ref: ModelRef): string {
  return ref.alias === undefined ? `${ref.name}/${ref.version}` : `${ref.name}@${ref.alias}`;
}

export function toModelRef(ref: ModelRef | string): ModelRef {
  return typeof ref === 'string' ? parseModelRef(ref) : ref;
}
