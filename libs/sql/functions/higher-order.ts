/* The functions that apply a lambda to each element of an array. */
import type { Verdicts } from '../../frame/index.ts';
import { cast } from '../cast.ts';
import type { Elements } from '../elements.ts';
import { ExpressionError } from '../errors.ts';
import { SQL_LIMITS } from '../limits.ts';
import { encode } from '../nested-values.ts';
import { mapValues, readerOf, rowNumbers, type Series } from '../series.ts';
import { mapValuesToText } from '../text-results.ts';
import type { SqlType } from '../types.ts';
import { arrayText, arrayType, asArray, isUntyped } from './array-operands.ts';
import { exactly, type Functions, type SqlFunction } from './define.ts';
import { truthsOf } from './logic.ts';

type Gather = (results: Series, elements: Elements, element: SqlType, verdicts: Verdicts) => Series;

function withLambda(mostParameters: number, gather: Gather): SqlFunction {
  return {
    min: 2,
    max: 2,
    takesLambda: true,
    apply([given], verdicts, lambda) {
      if (!lambda) throw new ExpressionError('the second argument must be a lambda, such as x -> x > 0');
      if (lambda.parameters > mostParameters)
        throw new ExpressionError(
          `this lambda takes an element${mostParameters > 1 ? ' and its index' : ''}, and no more`,
        );
      const { series, element } = asArray(given, verdicts);
      const { elements, results } = lambda.run(series, element);
      return gather(results, elements, element, verdicts);
    },
  };
}

/** Each row's array, in which an element becomes the JSON that `write` gives for it, or else is left out. */
function rebuilt(
  type: SqlType,
  elements: Elements,
  verdicts: Verdicts,
  write: (at: number) => string | undefined,
): Series {
  return mapValuesToText(arrayType(type), [rowNumbers(verdicts)], verdicts, (row: number) => {
    const range = elements.rangeOf(row);
    if (!range) return null;
    const texts: string[] = [];
    for (let at = range.start, length = 0; at < range.end && length <= SQL_LIMITS.text.max; at++) {
      const text = write(at);
      if (text !== undefined) length += texts[texts.push(text) - 1].length;
    }
    return arrayText(texts);
  });
}

const filter: Gather = (results, elements, element, verdicts) => {
  const holds = readerOf(truthsOf(results, elements.verdicts));
  return rebuilt(element, elements, verdicts, (at) => (holds(at) === 1 ? elements.texts[at] : undefined));
};

const transform: Gather = (results, elements, _, verdicts) => {
  const values = isUntyped(results) ? cast(results, 'json', elements.verdicts) : results;
  const read = readerOf(values);
  return rebuilt(values.type, elements, verdicts, (at) => encode(values.type, read(at)));
};

/** Three-valued: one `decisive` result settles the row, and otherwise a null leaves it unknown. */
function quantifier(decisive: 0 | 1): Gather {
  return (results, elements, _, verdicts) => {
    const holds = readerOf(truthsOf(results, elements.verdicts));
    return mapValues('boolean', [rowNumbers(verdicts)], verdicts, (row: number) => {
      const range = elements.rangeOf(row);
      if (!range) return null;
      let otherwise: number | null = 1 - decisive;
      for (let at = range.start; at < range.end; at++) {
        if (holds(at) === decisive) return decisive;
        if (holds(at) === null) otherwise = null;
      }
      return otherwise;
    });
  };
}

export const higherOrder: Functions = exactly({
  filter: withLambda(2, filter),
  transform: withLambda(2, transform),
  exists: withLambda(1, quantifier(1)),
  forall: withLambda(1, quantifier(0)),
});
