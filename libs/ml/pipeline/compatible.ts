import { quote } from '../../core/index.ts';
import { nameKey, type ScalarType } from '../../frame/index.ts';
import type { Signature } from '../servable.ts';

/** For each type, the others that accept every value that it does. */
const WIDER: Partial<Record<ScalarType, readonly ScalarType[]>> = { long: ['double'], date: ['timestamp'] };

const listed = (names: readonly string[]): string =>
  names.slice(0, 12).map(quote).join(', ') + (names.length > 12 ? ', …' : '');

/** The reasons why replacing `current` with `next` would affect producers or consumers. Empty if it would not. */
export function checkCompatible(current: Signature, next: Signature): string[] {
  const reasons: string[] = [];
  const types = new Map(current.inputs.map(({ name, type }) => [nameKey(name), type]));
  const added = next.inputs.filter(({ name }) => !types.has(nameKey(name))).map(({ name }) => name);
  if (added.length > 0) reasons.push(`it needs inputs that the current version does not: ${listed(added)}`);
  for (const { name, type } of next.inputs) {
    const before = types.get(nameKey(name));
    if (before && before !== type && !WIDER[before]?.includes(type))
      reasons.push(`it reads ${quote(name)} as ${type}, not ${before}`);
  }

  if (current.task !== next.task) return [...reasons, `it does ${next.task}, not ${current.task}`];
  const [before, after] = [current, next].map(({ outputs, values = [] }) => [...outputs, ...values].join(', '));
  if (before !== after) reasons.push(`it gives ${after}, not ${before}`);
  if (JSON.stringify(current.classes) !== JSON.stringify(next.classes))
    reasons.push(`its classes are ${listed(next.classes ?? [])}, not ${listed(current.classes ?? [])}`);
  return reasons;
}
