import { describeLimit } from '../../core/index.ts';
import { errorAt } from '../errors.ts';
import { SQL_LIMITS } from '../limits.ts';
import { UNIT_MS } from '../time/interval.ts';
import type { ArgumentParser } from './arguments.ts';
import { readInterval } from './literals.ts';
import type { Tokens } from './tokens.ts';
import type { FrameSpec, Node, WindowSpec } from './tree.ts';

export const LOOKS_AHEAD = 'a stream must score a record before later ones arrive';

interface Bound {
  readonly back: number;
  /** Absent for UNBOUNDED and CURRENT ROW. */
  readonly unit?: 'time' | 'number';
}

function readDistance(tokens: Tokens): Bound {
  const { at, kind, text } = tokens.peek();
  if (tokens.accept('unbounded')) return { back: Number.POSITIVE_INFINITY };
  if (tokens.accept('interval')) {
    const parts = readInterval(tokens);
    if (parts.some(({ unit }) => !(unit in UNIT_MS)))
      throw tokens.error(at, 'months and years vary in length. Give the frame in days, as in INTERVAL 30 DAYS');
    const back = parts.reduce((sum, { unit, amount }) => sum + amount * UNIT_MS[unit], 0);
    if (back < 0) throw tokens.error(at, `a negative interval looks ahead, and ${LOOKS_AHEAD}`);
    return { back, unit: 'time' };
  }
  const back = Number.parseFloat(text);
  if (kind !== 'number' || !Number.isFinite(back))
    throw tokens.unexpected('UNBOUNDED, CURRENT ROW, a number or an INTERVAL');
  tokens.take();
  return { back, unit: 'number' };
}

function readBound(tokens: Tokens): Bound {
  const { at } = tokens.peek();
  if (tokens.accept('current', 'row')) return { back: 0 };
  const bound = readDistance(tokens);
  if (!tokens.accept('following')) tokens.expect('preceding');
  else if (bound.back > 0)
    throw tokens.error(at, `FOLLOWING looks ahead, and ${LOOKS_AHEAD}. End the frame at CURRENT ROW or before`);
  return bound;
}

function readFrame(tokens: Tokens): FrameSpec {
  const { key, at } = tokens.take();
  const between = tokens.accept('between');
  const first = readBound(tokens);
  if (between) tokens.expect('and');
  const last: Bound = between ? readBound(tokens) : { back: 0 };
  const [start, end] = [first.back, last.back];
  if (start < end || end === Number.POSITIVE_INFINITY) throw tokens.error(at, 'this frame ends before it starts');
  const units = [...new Set([first.unit, last.unit].filter((unit) => unit !== undefined))];
  if (key === 'range') {
    if (units.length > 1) throw tokens.error(at, 'give both ends of the frame as intervals, or both as numbers');
    return { unit: units[0] ?? 'range', start, end };
  }
  const counts = [start, end].filter(Number.isFinite);
  if (units.includes('time') || !counts.every(Number.isInteger))
    throw tokens.error(at, 'ROWS takes whole numbers. For a span of time, use RANGE');
  if (Math.max(...counts) > SQL_LIMITS.frameRows.max)
    throw errorAt(tokens.text, at, `over the limit of ${describeLimit(SQL_LIMITS.frameRows)}`, 'LIMIT_EXCEEDED');
  return { unit: 'rows', start, end };
}

function readOrdering(parser: ArgumentParser): Node {
  const { tokens } = parser;
  const node = parser.expression();
  const { at } = tokens.peek();
  if (tokens.accept('desc')) throw tokens.error(at, `DESC puts later records first, and ${LOOKS_AHEAD}`);
  tokens.accept('asc');
  if (tokens.accept('nulls', 'last')) throw tokens.error(at, 'NULLS LAST is not supported in a window. Leave it out');
  tokens.accept('nulls', 'first');
  return node;
}

const isName = ({ kind }: { kind: string }): boolean => kind === 'word' || kind === 'name';
const atFrame = (tokens: Tokens): boolean => ['rows', 'range'].includes(tokens.peek().key);

/** What is between the brackets after OVER. */
export function readWindowSpec(parser: ArgumentParser): WindowSpec {
  const { tokens } = parser;
  const { at } = tokens.peek();
  const base = isName(tokens.peek()) && tokens.peek(1).key !== 'by' && !atFrame(tokens) ? tokens.name() : undefined;
  const partitionBy = tokens.accept('partition', 'by') ? parser.list() : undefined;
  const orderBy = tokens.accept('order', 'by') ? [readOrdering(parser)] : undefined;
  while (orderBy && tokens.accept(',')) orderBy.push(readOrdering(parser));
  return { text: tokens.text, at, base, partitionBy, orderBy, frame: atFrame(tokens) ? readFrame(tokens) : undefined };
}

function readOver(parser: ArgumentParser): WindowSpec {
  const { tokens } = parser;
  const { at } = tokens.peek();
  if (!tokens.accept('(')) return { text: tokens.text, at, base: tokens.name() };
  const spec = readWindowSpec(parser);
  if (!tokens.accept(')')) throw tokens.unexpected('ORDER BY, ROWS, RANGE or ")"');
  return spec;
}

/** Reads a call's closing bracket and, if it is a window function, `[FILTER (WHERE …)] [IGNORE NULLS] OVER window`. */
export function readWindowClauses(
  parser: ArgumentParser,
): { filter?: Node; ignoreNulls: boolean; over: WindowSpec } | undefined {
  const { tokens } = parser;
  let ignoreNulls = tokens.accept('ignore', 'nulls');
  tokens.expect(')');
  const filter = tokens.accept('filter', '(', 'where') ? parser.expression() : undefined;
  if (filter) tokens.expect(')');
  if (!tokens.accept('respect', 'nulls')) ignoreNulls ||= tokens.accept('ignore', 'nulls');
  // In `SELECT f(x) over FROM __THIS__`, the word is an alias.
  const next = tokens.peek(1);
  if ((next.key === '(' || (isName(next) && next.key !== 'from')) && tokens.accept('over'))
    return { filter, ignoreNulls, over: readOver(parser) };
  if (filter || ignoreNulls) throw tokens.unexpected('OVER and a window');
  return undefined;
}
