import { quote } from '../../core/index.ts';
import type { Verdicts } from '../../frame/index.ts';
import { cast } from '../cast.ts';
import { ExpressionError, TypeMismatch } from '../errors.ts';
import { formatReal, formatText, formatWhole, parseFormat, type Specifier, writesWhole } from '../java-format.ts';
import { bitsOf } from '../numbers.ts';
import { constant, mapValues, Refusal, type Scalar, type Series } from '../series.ts';
import { joined, mapToText } from '../text-results.ts';
import { isNumber, isTextual, isWhole, type SqlType, typeName } from '../types.ts';
import { isUntyped } from './array-operands.ts';
import { constantOf, define, exactly, type Functions } from './define.ts';

/** An argument in the type that its specifier reads, and how one of its values is written. */
interface Writer {
  readonly series: Series;
  write(value: Scalar): string | Refusal;
}

const MAX_CODE_POINT = 0x10ffff;

function mismatch({ text }: Specifier, wanted: string, type: SqlType): TypeMismatch {
  return new TypeMismatch(`${quote(text)} writes ${wanted}, but its argument is ${typeName(type)}. Cast it`);
}

/** A record's value as a long if it is a whole number, and else null, whichever type its batch gave the column. */
function untypedToLong(operand: Series, verdicts: Verdicts): Series {
  const texts = mapValues('string', [cast(operand, 'json', verdicts)], verdicts, (json: string) =>
    /^-?\d+(\.0+)?$/.test(json) ? json : null,
  );
  return cast(texts, 'long', verdicts);
}

function wholeWriter(specifier: Specifier, operand: Series, verdicts: Verdicts): Writer {
  const series = isUntyped(operand) || operand.type === 'null' ? untypedToLong(operand, verdicts) : operand;
  if (!isWhole(series.type)) throw mismatch(specifier, 'a whole number', series.type);
  if (specifier.conversion !== 'c')
    return { series, write: (value) => formatWhole(BigInt(value), bitsOf(series.type), specifier) };
  const write = (code: Scalar): string | Refusal =>
    Number(code) >= 0 && Number(code) <= MAX_CODE_POINT
      ? formatText(String.fromCodePoint(Number(code)), specifier)
      : new Refusal(`%c has no character for ${code}`);
  return { series, write };
}

function writerOf(specifier: Specifier, operand: Series, verdicts: Verdicts): Writer {
  const { conversion } = specifier;
  const { type } = operand;
  if (writesWhole(specifier)) return wholeWriter(specifier, operand, verdicts);
  if ('feg'.includes(conversion)) {
    const isReal = type === 'double' || type === 'float' || type === 'null';
    if (!isReal && !isUntyped(operand)) throw mismatch(specifier, 'a double', type);
    // A record's `true` is no number in a batch of mixed types, so it is none in any.
    const number = operand.type === 'boolean' ? cast(operand, 'json', verdicts) : operand;
    return { series: cast(number, 'double', verdicts), write: (value) => formatReal(Number(value), specifier) };
  }
  if (conversion === 'b') {
    const isFalse = (value: Scalar): boolean =>
      type === 'json' ? value === 'false' : type === 'boolean' && value === 0;
    return { series: operand, write: (value) => formatText(String(!isFalse(value)), specifier) };
  }
  // Spark writes a time as its count of days or microseconds, and an array as an address in memory.
  if (!isNumber(type) && !isTextual(type) && type !== 'boolean' && type !== 'null')
    throw mismatch(specifier, 'text, a number or a boolean', type);
  return { series: cast(operand, 'string', verdicts), write: (value) => formatText(String(value), specifier) };
}

const formatString = define(1, Number.POSITIVE_INFINITY, ([given, ...operands], verdicts) => {
  const format = constantOf(given, 'string', 'the format', verdicts);
  if (format === null) return constant('string', null);
  const pieces = parseFormat(format);
  const specifiers = pieces.filter((piece) => typeof piece !== 'string');
  const writers = specifiers.map((specifier) => {
    const operand = operands[specifier.index];
    if (!operand) throw new ExpressionError(`the format's ${quote(specifier.text)} has no argument`);
    return writerOf(specifier, operand, verdicts);
  });
  const written = writers.map(({ series }) => series);
  return mapToText('string', written, verdicts, (values) => {
    const texts: string[] = [];
    let at = 0;
    for (const piece of pieces) {
      const text = typeof piece === 'string' ? piece : writeOne(piece, writers[at], values[at++]);
      if (text instanceof Refusal) return text;
      texts.push(text);
    }
    return joined(texts, '');
  });
});

function writeOne(specifier: Specifier, { write }: Writer, value: Scalar | null): string | Refusal {
  return value === null ? formatText(specifier.conversion === 'b' ? 'false' : 'null', specifier) : write(value);
}

export const formatting: Functions = exactly({ 'format_string printf': formatString });
