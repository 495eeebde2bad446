import { isNull as isNullAt, type Verdicts } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { maskOf, numbersOf, type Series, shapeOf } from '../series.ts';
import { define, type Functions } from './define.ts';

/** 1, 0, or NaN for null, to be read at `row & maskOf(series)`. */
export function truthsOf(series: Series, verdicts: Verdicts): Series {
  return coerce(series, 'boolean', verdicts);
}

function booleans(values: Float64Array, constant: boolean): Series {
  let nulls: Uint8Array | undefined;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) continue;
    nulls ??= new Uint8Array(values.length);
    nulls[row] = 1;
  }
  return { type: 'boolean', column: { type: 'boolean', values, nulls }, constant };
}

/** Three-valued logic: the `decisive` value on either side wins, even over null. */
function connective(decisive: 0 | 1) {
  return (first: Series, second: Series, verdicts: Verdicts): Series => {
    const [left, right] = [truthsOf(first, verdicts), truthsOf(second, verdicts)];
    const { constant, length } = shapeOf([left, right], verdicts);
    const [a, b, maskA, maskB] = [numbersOf(left).values, numbersOf(right).values, maskOf(left), maskOf(right)];
    const values = new Float64Array(length);
    for (let row = 0; row < length; row++) {
      const x = a[row & maskA];
      const y = b[row & maskB];
      values[row] = x === decisive || y === decisive ? decisive : x * y;
    }
    return booleans(values, constant);
  };
}

export const and = connective(0);
export const or = connective(1);

export function not(series: Series, verdicts: Verdicts): Series {
  const truths = truthsOf(series, verdicts);
  return booleans(
    numbersOf(truths).values.map((truth) => 1 - truth),
    truths.constant,
  );
}

export function isNull(series: Series, verdicts: Verdicts): Series {
  const values = new Float64Array(shapeOf([series], verdicts).length);
  for (let row = 0; row < values.length; row++) values[row] = Number(isNullAt(series.column, row));
  return { type: 'boolean', column: { type: 'boolean', values }, constant: series.constant };
}

export const logic: Functions = {
  and: define(2, 2, ([a, b], verdicts) => and(a, b, verdicts)),
  or: define(2, 2, ([a, b], verdicts) => or(a, b, verdicts)),
  not: define(1, 1, ([a], verdicts) => not(a, verdicts)),
  isnull: define(1, 1, ([a], verdicts) => isNull(a, verdicts)),
  isnotnull: define(1, 1, ([a], verdicts) => not(isNull(a, verdicts), verdicts)),
};
