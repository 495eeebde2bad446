import { describeLimit, type Limit } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { errorAt } from '../errors.ts';
import { SQL_LIMITS } from '../limits.ts';
import { constant, NULL, type Series } from '../series.ts';
import { type IntervalPart, intervalLiteral } from '../time/interval.ts';
import { type ArgumentParser, readArguments } from './arguments.ts';
import { readInterval, readNumber, readString, readTime, readType } from './literals.ts';
import { Tokens } from './tokens.ts';
import type { Node, Shape } from './tree.ts';
import { readWindowClauses } from './windows.ts';

/** Spark's binary operators below the predicates, from the loosest binding to the tightest. */
const LEVELS = [
  ['=', '==', '<>', '!=', '<', '<=', '>', '>=', '<=>'],
  ['|'],
  ['^'],
  ['&'],
  ['+', '-', '||'],
  ['*', '/', '%', 'div'],
];
const LEVEL_OF = new Map(LEVELS.flatMap((symbols, level) => symbols.map((symbol) => [symbol, level] as const)));

const CONSTANTS = new Map([
  ['null', NULL],
  ['true', constant('boolean', true)],
  ['false', constant('boolean', false)],
]);
const RESERVED = new Set(['and', 'or', 'when', 'then', 'else', 'as', 'select']);
const CLOCKS = new Set(['current_date', 'current_timestamp']);

/** Reads Spark SQL's scalar expressions by recursive descent. */
export class Parser implements ArgumentParser {
  readonly tokens: Tokens;
  #nesting = 0;
  /** Those of the lambdas that are being read. */
  #parameters: readonly string[] = [];

  constructor(text: string) {
    this.tokens = new Tokens(text);
  }

  expression(): Node {
    return this.#nested(() => this.#lambda() ?? this.#joined('or', () => this.#joined('and', () => this.#negation())));
  }

  /** Reads only the operators that bind at least as tightly as `LEVELS[level]`. */
  value(level = 0, first = this.#unary()): Node {
    let left = first;
    for (;;) {
      const own = LEVEL_OF.get(this.tokens.peek().key) ?? -1;
      if (own < level) return left;
      const { key, at } = this.tokens.take();
      if ((key === '+' || key === '-') && this.#atInterval()) left = this.#shifted(left, key, at);
      else left = this.call(key, at, [left, this.value(own + 1)]);
    }
  }

  list(): Node[] {
    const items = [this.expression()];
    while (this.tokens.accept(',')) items.push(this.expression());
    return items;
  }

  literal(value: Series, at = this.tokens.peek().at): Node {
    return this.#node({ kind: 'literal', value }, at, []);
  }

  call(name: string, at: number, operands: readonly Node[]): Node {
    return this.#node({ kind: 'call', name }, at, operands);
  }

  #node(shape: Shape, at: number, operands: readonly Node[]): Node {
    const height = operands.reduce((most, operand) => Math.max(most, operand.height + 1), 0);
    this.#enforce(SQL_LIMITS.chain, height, at);
    return { ...shape, at, height, operands };
  }

  #enforce(limit: Limit, actual: number, at: number): void {
    if (actual > limit.max)
      throw errorAt(this.tokens.text, at, `over the limit of ${describeLimit(limit)}`, 'LIMIT_EXCEEDED');
  }

  #nested(read: () => Node): Node {
    this.#enforce(SQL_LIMITS.nesting, this.#nesting++, this.tokens.peek().at);
    const node = read();
    this.#nesting--;
    return node;
  }

  #lambda(): Node | undefined {
    const { tokens } = this;
    const { key, at } = tokens.peek();
    let close = 2;
    while (key === '(' && tokens.peek(close).key === ',') close += 2;
    const bracketed = key === '(' && tokens.peek(close).key === ')' && tokens.peek(close + 1).key === '->';
    if (!bracketed && tokens.peek(1).key !== '->') return undefined;
    if (bracketed) tokens.take();
    const parameters = [nameKey(tokens.name())];
    while (tokens.accept(',')) parameters.push(nameKey(tokens.name()));
    if (bracketed) tokens.take();
    tokens.take();
    if (new Set(parameters).size < parameters.length) throw tokens.error(at, 'two parameters have the same name');
    const outer = this.#parameters;
    this.#parameters = [...outer, ...parameters];
    const body = this.expression();
    this.#parameters = outer;
    return this.#node({ kind: 'lambda', parameters }, at, [body]);
  }

  #joined(keyword: string, read: () => Node): Node {
    let left = read();
    while (this.tokens.peek().key === keyword) left = this.call(keyword, this.tokens.take().at, [left, read()]);
    return left;
  }

  #negation(): Node {
    const { at } = this.tokens.peek();
    if (!this.tokens.accept('not') && !this.tokens.accept('!')) return this.#predicate(this.value());
    return this.call('not', at, [this.#nested(() => this.#negation())]);
  }

  #predicate(subject: Node): Node {
    const { tokens } = this;
    const { at } = tokens.peek();
    const is = tokens.accept('is');
    const negated = tokens.accept('not');
    const test = is ? this.#isTest(subject, at) : this.#test(subject, at);
    if (!test && negated) throw tokens.unexpected('IN, BETWEEN, LIKE or RLIKE');
    return test && negated ? this.call('not', at, [test]) : (test ?? subject);
  }

  #isTest(subject: Node, at: number): Node {
    const { tokens } = this;
    if (tokens.accept('null') || tokens.accept('unknown')) return this.call('isnull', at, [subject]);
    if (tokens.accept('distinct', 'from')) return this.call('not', at, [this.call('<=>', at, [subject, this.value()])]);
    const truth = CONSTANTS.get(tokens.peek().key);
    if (!truth) throw tokens.unexpected('NULL, TRUE, FALSE or DISTINCT FROM');
    return this.call('<=>', at, [subject, this.literal(truth, tokens.take().at)]);
  }

  #test(subject: Node, at: number): Node | undefined {
    const { tokens } = this;
    if (tokens.accept('between')) {
      const low = this.value();
      tokens.expect('and');
      return this.call('between', at, [subject, low, this.value()]);
    }
    if (tokens.accept('in')) {
      tokens.expect('(');
      const items = this.list();
      tokens.expect(')');
      return this.call('in', at, [subject, ...items]);
    }
    if (!['like', 'ilike', 'rlike', 'regexp'].includes(tokens.peek().key)) return undefined;
    const { key } = tokens.take();
    const operands = [subject, this.value()];
    if (tokens.accept('escape')) operands.push(this.literal(constant('string', readString(tokens))));
    return this.call(key, at, operands);
  }

  #atInterval(): boolean {
    const amount = this.tokens.peek(this.tokens.peek(1).key === '-' && this.tokens.peek(3).kind === 'word' ? 2 : 1);
    return this.tokens.peek().key === 'interval' && (amount.kind === 'number' || amount.kind === 'string');
  }

  #interval(parts: readonly IntervalPart[], at: number): Node {
    const value = intervalLiteral(parts);
    if (value) return this.literal(value, at);
    throw this.tokens.error(at, 'an INTERVAL of months or years can only be added to a time, or taken from one');
  }

  #shifted(time: Node, operator: '+' | '-', at: number): Node {
    const { tokens } = this;
    tokens.take();
    const parts = readInterval(tokens);
    if (tokens.peek().key === '*' || tokens.peek().key === '/') {
      const scaled = this.value(LEVELS.length - 1, this.#interval(parts, at));
      return this.call(operator, at, [time, scaled]);
    }
    const sign = operator === '+' ? 1 : -1;
    return parts.reduce((node, { unit, amount }) => {
      const step = [constant('string', unit), constant('double', sign * amount)].map((value) =>
        this.literal(value, at),
      );
      return this.call('+interval', at, [node, ...step]);
    }, time);
  }

  #unary(): Node {
    const { tokens } = this;
    const { key, at } = tokens.peek();
    if (key !== '-' && key !== '+' && key !== '~') return this.#suffixed(this.#primary());
    tokens.take();
    if (key === '-' && tokens.peek().kind === 'number')
      return this.#suffixed(this.literal(readNumber(tokens, '-'), at));
    return this.call({ '-': 'negative', '+': 'positive', '~': '~' }[key], at, [this.#nested(() => this.#unary())]);
  }

  #suffixed(start: Node): Node {
    const { tokens } = this;
    for (let node = start; ; ) {
      const { at } = tokens.peek();
      if (tokens.accept('::')) node = this.#node({ kind: 'cast', type: readType(tokens) }, at, [node]);
      else if (tokens.accept('.'))
        node = this.call('[]', at, [node, this.literal(constant('string', tokens.name()), at)]);
      else if (tokens.accept('[')) {
        node = this.call('[]', at, [node, this.expression()]);
        tokens.expect(']');
      } else return node;
    }
  }

  #primary(): Node {
    const { tokens } = this;
    const { kind, key, at } = tokens.peek();
    if (kind === 'number') return this.literal(readNumber(tokens, ''), at);
    if (kind === 'string') return this.literal(constant('string', readString(tokens)), at);
    if (tokens.accept('(')) return this.#closed(this.expression());
    if ((kind !== 'word' && kind !== 'name') || RESERVED.has(key)) throw tokens.unexpected('a value');
    if (this.#atInterval() && tokens.accept('interval')) return this.#interval(readInterval(tokens), at);
    const name = tokens.name();
    const known = CONSTANTS.get(key);
    if (known) return this.literal(known, at);
    if (
      key === 'case' &&
      (tokens.peek().kind !== 'symbol' || ['(', '-'].includes(tokens.peek().key)) &&
      tokens.peek().kind !== 'end'
    )
      return this.#case(at);
    if ((key === 'date' || key === 'timestamp') && tokens.peek().kind === 'string')
      return this.literal(readTime(tokens, key), at);
    if (tokens.accept('(')) return this.#nested(() => this.#invocation(name.toLowerCase(), at));
    if (CLOCKS.has(key)) return this.call(key, at, []);
    if (this.#parameters.includes(nameKey(name))) return this.#node({ kind: 'parameter', name: nameKey(name) }, at, []);
    const path = [name];
    while (tokens.accept('.')) path.push(tokens.name());
    return this.#node({ kind: 'column', path }, at, []);
  }

  #closed(node: Node): Node {
    this.tokens.expect(')');
    return node;
  }

  #invocation(name: string, at: number): Node {
    if (name !== 'cast' && name !== 'try_cast') return this.#function(name, at);
    const operand = this.expression();
    this.tokens.expect('as');
    const type = readType(this.tokens);
    return this.#closed(this.#node({ kind: 'cast', type, tries: name === 'try_cast' }, at, [operand]));
  }

  /** A call from after its opening bracket, with the clauses that make it a window function. */
  #function(name: string, at: number): Node {
    const { tokens } = this;
    const first = tokens.peek();
    const distinct = first.key === 'distinct' && ![')', ','].includes(tokens.peek(1).key) && tokens.accept('distinct');
    const call = readArguments(this, name, at);
    const window = readWindowClauses(this);
    if (window) {
      const { filter, ...clauses } = window;
      const shape = { kind: 'window', name, distinct, filtered: filter !== undefined, ...clauses } as const;
      return this.#node(shape, at, filter ? [...call.operands, filter] : call.operands);
    }
    if (!distinct) return call;
    throw tokens.error(first.at, 'DISTINCT is not supported, as it would keep every value. Group by the column');
  }

  #case(at: number): Node {
    const { tokens } = this;
    const hasSubject = tokens.peek().key !== 'when';
    const operands = hasSubject ? [this.expression()] : [];
    do {
      tokens.expect('when');
      operands.push(this.expression());
      tokens.expect('then');
      operands.push(this.expression());
    } while (tokens.peek().key === 'when');
    operands.push(tokens.accept('else') ? this.expression() : this.literal(NULL));
    tokens.expect('end');
    return this.#node({ kind: 'case', hasSubject }, at, operands);
  }
}

export function parseExpression(text: string): Node {
  const parser = new Parser(text);
  const node = parser.expression();
  parser.tokens.expectEnd();
  return node;
}
