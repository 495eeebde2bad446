/* `concat`, `concat_ws` and `reverse`, where they are given arrays in the place of text. */
import { isText, type Verdicts } from '../../frame/index.ts';
import { coerce, spelling } from '../cast.ts';
import { elementsOf, unquote } from '../json.ts';
import { isUnknown, type Series } from '../series.ts';
import { mapValuesToText, type TextResult } from '../text-results.ts';
import { isArray } from '../types.ts';
import { arrayText, arrayType, asAlikeArrays } from './array-operands.ts';
import { define, type SqlFunction } from './define.ts';

/** Gives JSON from JSON. A field may be an array in one record and text in the next, so it takes both. */
type OnJson = (...values: string[]) => TextResult;

export const concatArrays: OnJson = (...values) =>
  values.every((json) => json.startsWith('['))
    ? arrayText(values.flatMap((json) => elementsOf(json) ?? []))
    : JSON.stringify(values.map(unquote).join(''));

export const reverseArray: OnJson = (json) => {
  const elements = elementsOf(json);
  return elements ? arrayText(elements.reverse()) : JSON.stringify([...unquote(json)].reverse().join(''));
};

function holdsArrays({ type, column }: Series): boolean {
  return isArray(type) || (type === 'json' && isText(column) && column.dictionary.some((json) => json.startsWith('[')));
}

export function orOnArrays(onText: SqlFunction, onJson: OnJson): SqlFunction {
  return define(onText.min, onText.max, (operands, verdicts) => {
    // In a check, they may yet be arrays.
    if (verdicts.length === 0 && operands.every(isUnknown)) return operands[0];
    const mayAllBeArrays = operands.every(({ type }) => isArray(type) || type === 'json' || type === 'null');
    if (!mayAllBeArrays || !operands.some(holdsArrays)) return onText.apply(operands, verdicts);
    const { all, element } = asAlikeArrays(operands, verdicts);
    return mapValuesToText(arrayType(element), all, verdicts, onJson);
  });
}

/** An operand of `concat_ws`, and how to read the texts that one of its values adds. */
export function textsIn(operand: Series, verdicts: Verdicts): { series: Series; read(value: string): string[] } {
  if (!holdsArrays(operand)) return { series: coerce(operand, 'string', verdicts), read: (text) => [text] };
  const spell = spelling(isArray(operand.type) ? operand.type.element : 'json');
  return {
    series: operand,
    read: (json) => (elementsOf(json) ?? [json]).filter((own) => own !== 'null').map(spell),
  };
}
