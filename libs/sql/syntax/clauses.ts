import { Parser } from './parser.ts';
import type { Node, WindowSpec } from './tree.ts';
import { readWindowSpec } from './windows.ts';

/** An expression, and the name of the column that it makes. */
export interface NamedExpression {
  readonly text: string;
  readonly root: Node;
  readonly name: string;
}

export interface Ordering {
  readonly text: string;
  readonly root: Node;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export type NamedWindow = readonly [name: string, spec: WindowSpec];

export interface Statement {
  readonly items: readonly (NamedExpression | '*')[];
  readonly where?: string;
  /** Those of the WINDOW clause. */
  readonly windows: readonly NamedWindow[];
}

function readWithText(parser: Parser): { root: Node; expression: string } {
  const { tokens } = parser;
  const { at } = tokens.peek();
  const root = parser.expression();
  return { root, expression: tokens.text.slice(at, tokens.peek(-1).end) };
}

/** In a spec an alias needs its AS, or `fixed acidity` would silently select `fixed`. */
function readItem(parser: Parser, bareAlias: boolean): NamedExpression | '*' {
  const { tokens } = parser;
  if (tokens.accept('*')) return '*';
  const { root, expression } = readWithText(parser);
  const next = tokens.peek();
  const aliased =
    tokens.accept('as') || (bareAlias && next.key !== 'from' && (next.kind === 'word' || next.kind === 'name'));
  const own = root.kind === 'column' ? root.path[root.path.length - 1] : expression;
  return { text: tokens.text, root, name: aliased ? tokens.name() : own };
}

/** `*`, or an expression with an optional `AS name`. */
export function parseItem(text: string): NamedExpression | '*' {
  const parser = new Parser(text);
  const item = readItem(parser, false);
  parser.tokens.expectEnd();
  return item;
}

/** An expression with an optional direction. Nulls come first going up and last going down, unless it says otherwise. */
export function parseOrdering(text: string): Ordering {
  const parser = new Parser(text);
  const { tokens } = parser;
  const root = parser.expression();
  const descending = !tokens.accept('asc') && tokens.accept('desc');
  const nullsFirst = tokens.accept('nulls', 'first') || (!tokens.accept('nulls', 'last') && !descending);
  tokens.expectEnd();
  return { text, root, descending, nullsFirst };
}

/** `PARTITION BY … ORDER BY … ROWS …`, in brackets or not. */
export function parseWindow(text: string): WindowSpec {
  const parser = new Parser(text);
  const bracketed = parser.tokens.accept('(');
  const spec = readWindowSpec(parser);
  if (bracketed) parser.tokens.expect(')');
  if (parser.tokens.peek().kind !== 'end') throw parser.tokens.unexpected('ORDER BY, ROWS, RANGE or the end');
  return spec;
}

function readNamedWindow(parser: Parser): NamedWindow {
  const { tokens } = parser;
  const name = tokens.name();
  tokens.expect('as');
  tokens.expect('(');
  const spec = readWindowSpec(parser);
  tokens.expect(')');
  return [name, spec];
}

/** `SELECT items FROM __THIS__ [WHERE condition] [WINDOW name AS (…), …]`, as Spark's SQLTransformer has it. */
export function parseStatement(text: string): Statement {
  const parser = new Parser(text);
  const { tokens } = parser;
  const refuse = (): Error =>
    tokens.error(tokens.peek().at, 'only SELECT … FROM __THIS__, with an optional WHERE, is supported');
  if (!tokens.accept('select') || tokens.peek().key === 'distinct') throw refuse();
  const items = [readItem(parser, true)];
  while (tokens.accept(',')) items.push(readItem(parser, true));
  if (!tokens.accept('from', '__this__')) throw refuse();
  const where = tokens.accept('where') ? readWithText(parser).expression : undefined;
  const windows = tokens.accept('window') ? [readNamedWindow(parser)] : [];
  while (windows.length > 0 && tokens.accept(',')) windows.push(readNamedWindow(parser));
  tokens.accept(';');
  if (tokens.peek().kind !== 'end') throw refuse();
  return { items, where, windows };
}
