import type { Verdicts } from '../frame/index.ts';
import { cast } from './cast.ts';
import { typeOfJson } from './json.ts';
import { decode } from './nested-values.ts';
import { mapValues, type Scalar, type Series, unknownLike } from './series.ts';
import type { SqlType } from './types.ts';

/** Picks a part of each JSON value. The result has the type that all the parts share, if they do. */
export function pick<Values extends readonly Scalar[]>(
  operands: readonly Series[],
  verdicts: Verdicts,
  find: (...values: Values) => string | undefined,
): Series {
  const types = new Set<SqlType>();
  const parts = mapValues('json', operands, verdicts, (...values: Values) => {
    const part = find(...values);
    if (part === undefined || part === 'null') return null;
    types.add(typeOfJson(part));
    return part;
  });
  if (types.size === 2 && types.has('double')) types.delete('long');
  if (types.size === 0) return unknownLike(operands, verdicts);
  return { ...(types.size === 1 ? cast(parts, [...types][0], verdicts) : parts), guessed: true };
}

/** As {@link pick}, for parts of a known type. With the type `json` it is `pick`. */
export function pickAs<Values extends readonly Scalar[]>(
  type: SqlType,
  operands: readonly Series[],
  verdicts: Verdicts,
  find: (...values: Values) => string | undefined,
): Series {
  if (type === 'json') return pick(operands, verdicts, find);
  const parts = mapValues(type, operands, verdicts, (...values: Values) => decode(type, find(...values) ?? 'null'));
  return { ...parts, guessed: operands[0].guessed };
}
