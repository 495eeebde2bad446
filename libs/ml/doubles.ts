import { z } from 'zod';

const NON_FINITE = ['Infinity', '-Infinity', 'NaN'] as const;

function isDouble(value: unknown): boolean {
  return typeof value === 'number' || NON_FINITE.some((spelling) => spelling === value);
}

/** Any double. JSON has no infinities or NaN, so specs and artifacts spell them as text. `z.number()` takes neither. */
export const double = z.preprocess(
  (value) => (typeof value === 'number' && !Number.isFinite(value) ? String(value) : value),
  z.union([z.number(), z.enum(NON_FINITE)], { error: 'must be a number' }).transform(Number),
);

/** A list of {@link double} for saved state, checked in one pass since it can be long. */
export const doubles = z
  .custom<readonly unknown[]>((value) => Array.isArray(value) && value.every(isDouble), 'must be a list of numbers')
  .transform((values) => values.map(Number));
