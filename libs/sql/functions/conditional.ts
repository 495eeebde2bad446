import { printable, quote } from '../../core/index.ts';
import type { Verdicts } from '../../frame/index.ts';
import { coerce, unify } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { constant, mapNullable, maskOf, NULL, numbersOf, readerOf, type Series, SeriesBuilder } from '../series.ts';
import { mapValuesToText } from '../text-results.ts';
import { equal, nullSafeEqual } from './comparison.ts';
import { constantOf, define, type Functions } from './define.ts';
import { isNull, truthsOf } from './logic.ts';

/** The branch that each row takes. */
export interface BranchChoice {
  readonly arms: Int32Array;
  /** Every condition was a constant. */
  readonly constant: boolean;
}

/**
 * For each row, the first of `count` conditions to hold, or else `count`. Conditions are asked for one at a time, so a
 * CASE of a thousand arms does not hold a thousand columns. `isOpen` tells the rows that no earlier arm has taken.
 */
export function chooseBranches(
  count: number,
  condition: (arm: number, isOpen: (row: number) => boolean) => Series,
  verdicts: Verdicts,
): BranchChoice {
  const arms = new Int32Array(Math.max(1, verdicts.length)).fill(count);
  const isOpen = (row: number): boolean => arms[row] === count;
  let constant = true;
  for (let arm = 0; arm < count; arm++) {
    const truths = truthsOf(condition(arm, isOpen), verdicts);
    const [{ values }, mask] = [numbersOf(truths), maskOf(truths)];
    for (let row = 0; row < arms.length; row++) if (arms[row] === count && values[row & mask] === 1) arms[row] = arm;
    constant &&= truths.constant;
  }
  return { arms, constant };
}

/** Each row's value from the branch that it takes. */
export function mergeBranches(choice: BranchChoice, branches: readonly Series[], verdicts: Verdicts): Series {
  const constant = choice.constant && branches.every((branch) => branch.constant);
  const unified = unify(branches, verdicts);
  const readers = unified.map(readerOf);
  const length = constant ? 1 : verdicts.length;
  const builder = new SeriesBuilder(unified[0].type, length);
  for (let row = 0; row < length; row++) builder.set(row, readers[choice.arms[row]](row));
  return { ...builder.build(constant), guessed: branches.some((branch) => branch.guessed) };
}

function choose(test: Series, branches: readonly Series[], verdicts: Verdicts): Series {
  return mergeBranches(
    chooseBranches(1, () => test, verdicts),
    branches,
    verdicts,
  );
}

function coalesce(operands: readonly Series[], verdicts: Verdicts): Series {
  const unified = unify(operands, verdicts);
  const first = mapNullable(unified[0].type, unified, verdicts, (values) => values.find((value) => value !== null));
  return { ...first, guessed: operands.some((operand) => operand.guessed) };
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

/** Oracle's `decode(value, search, result, …, default)`, in which null finds null. */
function decodeCases([subject, ...rest]: readonly Series[], verdicts: Verdicts): Series {
  const count = rest.length >> 1;
  const choice = chooseBranches(count, (arm) => nullSafeEqual.apply([subject, rest[2 * arm]], verdicts), verdicts);
  return mergeBranches(choice, [...rest.filter((_, at) => at % 2 === 1), rest[2 * count] ?? NULL], verdicts);
}

/** There is no binary type, so the bytes are those of a text, as Spark casts it. Other charsets cannot read them all. */
function decodeBytes([operand, given]: readonly Series[], verdicts: Verdicts): Series {
  const charset = constantOf(given, 'string', 'the charset', verdicts)?.toUpperCase();
  if (charset === undefined) return constant('string', null);
  if (charset !== 'UTF-8' && charset !== 'ISO-8859-1')
    throw new ExpressionError(`decode reads 'UTF-8' and 'ISO-8859-1', but not ${quote(charset)}`);
  const text = coerce(operand, 'string', verdicts);
  if (charset === 'UTF-8') return text;
  return mapValuesToText('string', [text], verdicts, (own: string) => Buffer.from(own).toString('latin1'));
}

const LONGEST_MESSAGE = 300;

/** Spark fails the job. This fails each row that reaches it, even with a constant message. */
export const errors: Functions = {
  raise_error: define(1, 1, ([operand], verdicts) => {
    const messageAt = readerOf(coerce(operand, 'string', verdicts));
    for (const row of verdicts.liveRows()) {
      const message = String(messageAt(row));
      const shown = message.length > LONGEST_MESSAGE ? `${message.slice(0, LONGEST_MESSAGE)}…` : message;
      verdicts.fail(row, 'INVALID_VALUE', printable(shown));
    }
    return NULL;
  }),
};

export const conditional: Functions = {
  // The evaluator runs this as a CASE, so that each branch sees only its own rows.
  if: define(3, 3, ([test, ...branches], verdicts) => choose(test, branches, verdicts)),
  coalesce: define(1, Number.POSITIVE_INFINITY, coalesce),
  'nvl ifnull': define(2, 2, coalesce),
  nvl2: define(3, 3, ([a, present, absent], verdicts) => choose(isNull(a, verdicts), [absent, present], verdicts)),
  nullif: define(2, 2, ([a, b], verdicts) => choose(equal(a, b, verdicts), [NULL, a], verdicts)),
  decode: define(2, Number.POSITIVE_INFINITY, (operands, verdicts) =>
    (operands.length === 2 ? decodeBytes : decodeCases)(operands, verdicts),
  ),
  isnan: onDoubles(1, 'boolean', ([value]) => Number.isNaN(value)),
  nanvl: onDoubles(2, 'double', ([value, otherwise]) => (Number.isNaN(value) ? otherwise : value)),
};
