import { constant, type Series } from '../series.ts';
import type { Tokens } from './tokens.ts';
import type { Node } from './tree.ts';

/** The part of the parser that reading arguments needs. */
export interface ArgumentParser {
  readonly tokens: Tokens;
  expression(): Node;
  /** An expression with no AND, OR, NOT or predicate outside brackets. */
  value(): Node;
  /** Expressions, with commas between them. */
  list(): Node[];
  literal(value: Series, at: number): Node;
  call(name: string, at: number, operands: readonly Node[]): Node;
}

type Form = (parser: ArgumentParser, at: number) => Node;

const TRIM_SIDES = new Map([
  ['both', 'trim'],
  ['leading', 'ltrim'],
  ['trailing', 'rtrim'],
]);

/** `trim(BOTH 'x' FROM text)`, in which the side and the characters are each optional. */
const trim: Form = (parser, at) => {
  const { tokens } = parser;
  const sided = TRIM_SIDES.has(tokens.peek().key) && tokens.peek(1).kind !== 'symbol';
  const name = (sided && TRIM_SIDES.get(tokens.take().key)) || 'trim';
  const operands = tokens.peek().key === 'from' && tokens.peek(1).key !== ')' ? [] : parser.list();
  if (tokens.accept('from')) operands.push(parser.expression());
  return parser.call(name, at, operands);
};

/** `substring(text FROM 2 FOR 3)`. */
const substring: Form = (parser, at) => {
  const operands = parser.list();
  for (const keyword of ['from', 'for']) if (parser.tokens.accept(keyword)) operands.push(parser.expression());
  return parser.call('substring', at, operands);
};

/** `position(part IN text)`. */
const position: Form = (parser, at) => {
  const part = parser.value();
  if (!parser.tokens.accept('in')) parser.tokens.expect(',');
  return parser.call('position', at, [part, ...parser.list()]);
};

/** `extract(HOUR FROM time)`. */
const extract: Form = (parser, at) => {
  const field = parser.literal(constant('string', parser.tokens.name()), at);
  parser.tokens.expect('from');
  return parser.call('date_part', at, [field, parser.expression()]);
};

/** `count(*)`, which counts a value that is never null. */
const count: Form = (parser, at) =>
  parser.call('count', at, parser.tokens.accept('*') ? [parser.literal(constant('int', 1), at)] : parser.list());

/** `timestampdiff(HOUR, start, end)`. With three arguments `datediff` is the same, and the first is not a column. */
function withUnit(name: string, otherwise = name): Form {
  return (parser, at) => {
    const { key, at: unitAt } = parser.tokens.peek();
    const operands = parser.list();
    if (operands.length !== 3) return parser.call(otherwise, at, operands);
    if (operands[0].height > 0 || key === '')
      throw parser.tokens.error(unitAt, 'expected a unit with no quotes, such as DAY');
    return parser.call(name, at, [parser.literal(constant('string', key), unitAt), ...operands.slice(1)]);
  };
}

const FORMS = new Map([
  ...Object.entries({ trim, substring, substr: substring, position, extract, count }),
  ...['timestampdiff', 'datediff', 'date_diff'].map((name) => [name, withUnit('timestampdiff', name)] as const),
  ...['timestampadd', 'dateadd', 'date_add'].map((name) => [name, withUnit('timestampadd', name)] as const),
]);

/** Reads what is between a call's brackets. A few functions have keywords there. */
export function readArguments(parser: ArgumentParser, name: string, at: number): Node {
  const { tokens } = parser;
  if (tokens.peek().key === ')') return parser.call(name, at, []);
  return FORMS.get(name)?.(parser, at) ?? parser.call(name, at, parser.list());
}
