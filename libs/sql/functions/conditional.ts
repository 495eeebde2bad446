import type { Verdicts } from '../../frame/index.ts';
import { coerce, unify } from '../cast.ts';
import { mapNullable, maskOf, NULL, numbersOf, readerOf, type Series, SeriesBuilder } from '../series.ts';
import { equal } from './comparison.ts';
import { define, type Functions } from './define.ts';
import { isNull, truthsOf } from './logic.ts';

/**
 * For each row, the branch whose condition is the first to hold, or else the last branch. Conditions are asked for one
 * at a time, so a CASE of a thousand arms does not hold a thousand columns.
 */
export function choose(condition: (arm: number) => Series, branches: readonly Series[], verdicts: Verdicts): Series {
  const last = branches.length - 1;
  const chosen = new Int32Array(Math.max(1, verdicts.length)).fill(last);
  let constant = branches.every((branch) => branch.constant);
  for (let arm = 0; arm < last; arm++) {
    const truths = truthsOf(condition(arm), verdicts);
    const [{ values }, mask] = [numbersOf(truths), maskOf(truths)];
    for (let row = 0; row < chosen.length; row++)
      if (chosen[row] === last && values[row & mask] === 1) chosen[row] = arm;
    constant &&= truths.constant;
  }
  const unified = unify(branches, verdicts);
  const readers = unified.map(readerOf);
  const length = constant ? 1 : verdicts.length;
  const builder = new SeriesBuilder(unified[0].type, length);
  for (let row = 0; row < length; row++) builder.set(row, readers[chosen[row]](row));
  return { ...builder.build(constant), loose: branches.some((branch) => branch.loose) };
}

function coalesce(operands: readonly Series[], verdicts: Verdicts): Series {
  const unified = unify(operands, verdicts);
  const first = mapNullable(unified[0].type, unified, verdicts, (values) => values.find((value) => value !== null));
  return { ...first, loose: operands.some((operand) => operand.loose) };
}

function onDoubles(arity: number, type: 'boolean' | 'double', compute: Parameters<typeof mapNullable>[3]) {
  return define(arity, arity, (operands, verdicts) =>
    mapNullable(
      type,
      operands.map((operand) => coerce(operand, 'double', verdicts)),
      verdicts,
      compute,
    ),
  );
}

export const conditional: Functions = {
  if: define(3, 3, ([test, ...branches], verdicts) => choose(() => test, branches, verdicts)),
  coalesce: define(1, Number.POSITIVE_INFINITY, coalesce),
  'nvl ifnull': define(2, 2, coalesce),
  nvl2: define(3, 3, ([a, present, absent], verdicts) =>
    choose(() => isNull(a, verdicts), [absent, present], verdicts),
  ),
  nullif: define(2, 2, ([a, b], verdicts) => choose(() => equal(a, b, verdicts), [NULL, a], verdicts)),
  isnan: onDoubles(1, 'boolean', ([value]) => Number.isNaN(value)),
  nanvl: onDoubles(2, 'double', ([value, otherwise]) => (Number.isNaN(value) ? otherwise : value)),
};
