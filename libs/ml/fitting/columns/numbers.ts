/* The SQL that gets usable numbers from a column: from text that holds them, and from numbers of which some are infinite. */
import { counted, formatNumber, quote } from '../../../core/index.ts';
import {
  type DecimalMark,
  Frame,
  isText,
  type NumberColumn,
  type ScalarColumn,
  type TextColumn,
  textAt,
  Verdicts,
} from '../../../frame/index.ts';
import { compileExpression } from '../../../sql/index.ts';
import { countCategories } from '../../stages/features/categories.ts';
import { sqlName } from '../history/features.ts';
import { clockStyle } from './clocks.ts';
import { type Style, sqlText } from './style.ts';
import { compoundStyle, singleStyle } from './units.ts';

export interface Derived {
  /** The name that its column would like. */
  readonly name: string;
  readonly sql: string;
  readonly column: NumberColumn;
}

export interface Reading extends Pick<Style, 'kind' | 'day'> {
  /** Several if the text has units that cannot be converted. */
  readonly numbers: readonly Derived[];
  readonly notes: readonly string[];
}

/** Trees hold their features as float32, whose largest value is a little above this. */
const LARGEST = '3.4e38';
const LONGEST_TEXT = 40;
/** The share of the distinct texts that must be numbers. */
const MIN_SHARE = 0.95;
const FIRST_TEXTS = 500;
const MAX_ODD_SHAPES = 100;
const NO_BREAK_SPACES = /[\u00a0\u202f]/g;
const DIGIT = /\p{N}/u;

/** By the SQL itself, so that what is judged is what the model will see. */
export function derive(frame: Frame, name: string, sql: string): Derived {
  return { name, sql, column: compileExpression(sql).evaluate(frame, new Verdicts(frame.length)) as NumberColumn };
}

const alone = (name: string, column: ScalarColumn, length: number): Frame => new Frame(length, [[name, column]]);

function withoutInfinities(name: string, column: NumberColumn): Reading | undefined {
  const count = column.values.reduce((sum, value) => sum + Number(Math.abs(value) >= Number(LARGEST)), 0);
  if (count === 0) return undefined;
  const sql = `if(abs(${sqlName(name)}) < ${LARGEST}, ${sqlName(name)}, null)`;
  const areInfinite = column.values.every((value) => !Number.isFinite(value) || Math.abs(value) < Number(LARGEST));
  const values = counted(count, areInfinite ? 'infinite value' : 'infinite or huge value');
  return {
    kind: 'plain',
    numbers: [derive(alone(name, column, column.values.length), `${name}_finite`, sql)],
    notes: [`Reading ${values} of ${name} as missing`],
  };
}

const tidied = (text: string): string => text.replace(NO_BREAK_SPACES, ' ').replace(/^ +| +$/g, '');
const shapeOf = (text: string): string => text.replace(/[0-9]+/g, '0');

/** The SQL of {@link tidied}, as far as these texts need it. */
function tidiedSql(name: string, texts: readonly string[]): string {
  const hasNoBreak = texts.some((text) => text.search(NO_BREAK_SPACES) >= 0);
  const spaced = hasNoBreak ? `translate(${sqlName(name)}, '\\u00a0\\u202f', '  ')` : sqlName(name);
  return texts.some((text) => text !== text.trim()) ? `trim(${spaced})` : spaced;
}

interface Fit {
  readonly style: Style;
  /** The distinct texts that it does not read. */
  readonly odd: readonly string[];
}

function findStyle(
  counts: ReadonlyMap<string, number>,
  decimal: DecimalMark | undefined,
  share = MIN_SHARE,
): Fit | undefined {
  const texts = new Map([...counts].filter(([text]) => text.length <= LONGEST_TEXT && DIGIT.test(text)));
  // However few the values, a word or two may stand among them, as "free" does among prices.
  const allowed = (kind: Style['kind']): number =>
    Math.max((1 - share) * counts.size, kind === 'unit' ? Math.min(2, counts.size / 10) : 0);
  if (counts.size - texts.size > allowed('unit')) return undefined;
  for (const find of [clockStyle, compoundStyle, singleStyle]) {
    const style = find(texts, decimal);
    if (!style) continue;
    const patterns = style.scales.flatMap(({ forms }) => forms.map(({ pattern }) => new RegExp(pattern)));
    const odd = [...counts.keys()].filter((text) => !texts.has(text) || !patterns.some((own) => own.test(text)));
    if (odd.length <= allowed(style.kind)) return { style, odd };
  }
  return undefined;
}

/**
 * Words are missing values, as is the odd text of a shape that the training data had. Any other text with a digit fails its
 * record: it is in a unit or a style that these forms would misread.
 */
function numbersInText(name: string, column: TextColumn, decimal: DecimalMark | undefined): Reading | undefined {
  // A column of a million ids is told from its first few.
  const first = column.dictionary.slice(0, FIRST_TEXTS).map((text) => [tidied(text), 1] as const);
  if (column.dictionary.length > FIRST_TEXTS && !findStyle(new Map(first), decimal, 0.5)) return undefined;
  const written = countCategories(column);
  const counts = new Map<string, number>();
  for (const [text, rows] of written) counts.set(tidied(text), (counts.get(tidied(text)) ?? 0) + rows);
  const fit = findStyle(counts, decimal);
  const shapes = [...new Set(fit?.odd.filter((text) => DIGIT.test(text)).map(shapeOf))].sort();
  if (!fit || shapes.length > MAX_ODD_SHAPES || shapes.some(({ length }) => length > 5 * LONGEST_TEXT))
    return undefined;

  const { style, odd } = fit;
  const text = tidiedSql(name, [...written.keys()]);
  const oddTexts = new Set(odd);
  const example = [...counts.keys()].find((own) => !oddTexts.has(own)) ?? '';
  const isNew =
    shapes.length > 0 ? ` AND regexp_replace(${text}, '[0-9]+', '0') NOT IN (${shapes.map(sqlText).join(', ')})` : '';
  const complaint = sqlText(`${quote(name)} must be written like ${quote(example)}, but is `);
  const refusal = `WHEN ${text} RLIKE '\\\\pN'${isNew} THEN raise_error(${complaint} || ${text})`;

  const frame = alone(name, column, column.codes.length);
  const numbers = style.scales.map((scale) => {
    const arms = style.scales.flatMap((own) =>
      own.forms.map(
        ({ pattern, value }) => `WHEN ${text} RLIKE ${sqlText(pattern)} THEN ${own === scale ? value(text) : 'null'}`,
      ),
    );
    const unit = style.scales.length > 1 ? scale.unit.replace(/[^\p{L}\p{N}]+/gu, '_').replace(/^_|_$/g, '') : '';
    return derive(frame, `${name}_${unit || 'number'}`, `CASE ${arms.join(' ')} ${refusal} END`);
  });
  const samples = numbers.flatMap(({ column: { values } }) => {
    const row = values.findIndex((value) => !Number.isNaN(value));
    return row < 0 ? [] : `${quote(textAt(column, row) ?? '')} is ${formatNumber(values[row])}`;
  });
  const what = numbers.length > 1 ? 'a number for each of its units' : 'a number';
  const notes = [`Reading ${name} as ${what}: ${samples.join(', ')}`];
  const oddRows = odd.reduce((sum, own) => sum + (counts.get(own) ?? 0), 0);
  if (oddRows > 0)
    notes.push(`Reading ${counted(oddRows, 'other value')} of ${name}, such as ${quote(odd[0])}, as missing`);
  return { kind: style.kind, day: style.day, numbers, notes };
}

/** Undefined if the column is text of another kind, or is usable as it is. `decimal` is the data's mark, if it is known. */
export function readNumbers(name: string, column: ScalarColumn, decimal?: DecimalMark): Reading | undefined {
  if (isText(column)) return column.type === 'string' ? numbersInText(name, column, decimal) : undefined;
  return column.type === 'double' ? withoutInfinities(name, column) : undefined;
}
