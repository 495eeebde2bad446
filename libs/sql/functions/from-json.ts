/* `from_json` in Spark's PERMISSIVE mode, where a value of the wrong type becomes null and the rest is kept. */
import { DAY_MS, parseDouble } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { type JsonToken, jsonTokensOf } from '../json-tokens.ts';
import { SQL_LIMITS } from '../limits.ts';
import { memoize } from '../memoize.ts';
import { encode, objectOf } from '../nested-values.ts';
import { bitsOf, toDecimal, wrap } from '../numbers.ts';
import type { Scalar } from '../series.ts';
import { parseSchema } from '../syntax/literals.ts';
import { mapValuesToText, type TextResult, TOO_LONG } from '../text-results.ts';
import { inCalendar, textToDate, textToTimestamp } from '../time/text.ts';
import {
  innerTypes,
  isArray,
  isDecimal,
  isMap,
  isNested,
  isStruct,
  isWhole,
  type NestedType,
  type SqlType,
  type StructType,
} from '../types.ts';
import { constantOf, define, type Functions } from './define.ts';

const NOT_FINITE = /^(?:NaN|[+-]?Infinity|[+-]INF)$/;

/** A number that is no year counts days, as Spark 1.5 wrote dates. */
function dateOf(text: string): number | undefined {
  return (
    textToDate(text.replace('GMT', '')) ?? (/^[+-]?\d+$/.test(text) ? inCalendar(Number(text) * DAY_MS + 0) : undefined)
  );
}

/** Undefined if a value of this type cannot be written so. */
function scalarOf({ kind, text }: JsonToken, type: SqlType): Scalar | boolean | null | undefined {
  if (type === 'boolean') return kind === 'boolean' ? text === 'true' : undefined;
  const isNumber = kind === 'whole' || kind === 'real';
  if (isWhole(type)) {
    if (kind !== 'whole') return undefined;
    const value = BigInt(text);
    // Jackson takes a byte to be signed or unsigned.
    const fits = wrap(value, bitsOf(type)) === value || (type === 'tinyint' && value > 0n && value < 256n);
    return fits ? wrap(value, bitsOf(type)) : undefined;
  }
  if (isDecimal(type)) {
    const isBare = isNumber || (kind === 'string' && text === text.trim());
    return isBare ? (toDecimal(parseDouble(text.replaceAll(',', '')) ?? Number.NaN, type) ?? undefined) : undefined;
  }
  if (type === 'timestamp' && kind === 'whole') return inCalendar(Number(text) * 1000);
  if (type === 'timestamp') return kind === 'string' ? textToTimestamp(text.replace('GMT', '')) : undefined;
  if (type === 'date') return kind === 'string' ? dateOf(text) : undefined;
  if (!isNumber && !(kind === 'string' && NOT_FINITE.test(text))) return undefined;
  const value = kind === 'whole' ? Number(text) + 0 : Number(text.replace('INF', 'Infinity'));
  return type === 'float' ? Math.fround(value) : value;
}

const NEEDS_ESCAPE = /["\\\ud800-\udfff]|[^ -\uffff]/g;

function escaped(character: string): string {
  const short = JSON.stringify(character).slice(1, -1);
  return short.length === 2 ? short : `\\u${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
}

/** A token as Jackson writes it out again. */
function rewritten({ kind, text }: JsonToken): string {
  if (kind === 'real') return encode('double', Number(text));
  if (kind === 'whole') return text === '-0' ? '0' : text;
  if (kind !== 'name' && kind !== 'string') return text;
  const quoted = `"${text.replace(NEEDS_ESCAPE, escaped)}"`;
  return kind === 'name' ? `${quoted}:` : quoted;
}

const nestingOf = ({ kind }: JsonToken): number =>
  Number(kind === '{' || kind === '[') - Number(kind === '}' || kind === ']');

/**
 * Converts tokens to the JSON of a type. Each method gives undefined for a value that does not fit. An array gives up at
 * its first such element, and the object around it reads on from there, so the result may differ from a tree's.
 */
class Conversion {
  /** Characters in the structs so far. A struct's names are written for each element, however short that is. */
  written = 0;
  readonly #tokens: readonly JsonToken[];
  #at = 0;

  constructor(tokens: readonly JsonToken[]) {
    this.#tokens = tokens;
  }

  value(type: SqlType): string | undefined {
    if (this.#tokens[this.#at].kind === 'name') this.#at++;
    const token = this.#tokens[this.#at];
    if (token.kind === 'null') return 'null';
    if (type === 'string') return JSON.stringify(token.kind === 'string' ? token.text : this.#copy());
    if (isArray(type)) return token.kind === '[' ? this.#array(type.element) : undefined;
    if (isNested(type) && token.kind !== '{') return undefined;
    if (isStruct(type)) return this.#struct(type);
    if (isMap(type)) return this.#map(type.value);
    const value = scalarOf(token, type);
    return value === undefined ? undefined : encode(type, value);
  }

  /** Moves on a token. False at `end`, or when there is no more to read. */
  #nextBefore(end: '}' | ']'): boolean {
    if (this.#at + 1 >= this.#tokens.length || this.written > SQL_LIMITS.text.max) return false;
    return this.#tokens[++this.#at].kind !== end;
  }

  /** Moves to the end of the array or the object that starts here, if one does. */
  #skipChildren(): void {
    for (let depth = nestingOf(this.#tokens[this.#at]); depth > 0; ) depth += nestingOf(this.#tokens[++this.#at]);
  }

  #copy(): string {
    const start = this.#at;
    this.#skipChildren();
    const tokens = this.#tokens.slice(start, this.#at + 1);
    const follows = (at: number): boolean =>
      at > 0 && nestingOf(tokens[at]) >= 0 && nestingOf(tokens[at - 1]) <= 0 && tokens[at - 1].kind !== 'name';
    return tokens.map((token, at) => (follows(at) ? ',' : '') + rewritten(token)).join('');
  }

  #array(element: SqlType): string | undefined {
    const elements: string[] = [];
    while (this.#nextBefore(']')) {
      const json = this.value(element);
      if (json === undefined) return undefined;
      elements.push(json);
    }
    return `[${elements}]`;
  }

  #struct({ fields }: StructType): string {
    const values = fields.map(() => 'null');
    while (this.#nextBefore('}')) {
      const { name } = this.#tokens[this.#at];
      const at = fields.findIndex(([own]) => own === name);
      const json = at < 0 ? undefined : this.value(fields[at][1]);
      if (json === undefined) this.#skipChildren();
      else values[at] = json;
    }
    this.written += fields.reduce((sum, [name]) => sum + name.length + '"":0,'.length, 0);
    return objectOf(fields.map(([name], at) => [name, values[at]]));
  }

  #map(type: SqlType): string | undefined {
    const members: [string, string][] = [];
    let complete = true;
    while (this.#nextBefore('}')) {
      const { name = '' } = this.#tokens[this.#at];
      const json = this.value(type);
      if (json === undefined) this.#skipChildren();
      else members.push([name, json]);
      complete &&= json !== undefined;
    }
    return complete ? objectOf(members) : undefined;
  }
}

function convert(text: string, type: NestedType): TextResult {
  const tokens = jsonTokensOf(text);
  if (tokens?.length === 0) return null;
  const conversion = new Conversion(tokens ?? []);
  // One object may stand for an array of structs.
  const single = isArray(type) && isStruct(type.element) && tokens?.[0].kind === '{';
  const json = tokens && conversion.value(single ? type.element : type);
  if (conversion.written > SQL_LIMITS.text.max) return TOO_LONG;
  if (json !== undefined && json !== 'null') return single ? `[${json}]` : json;
  return isStruct(type) ? objectOf(type.fields.map(([name]) => [name, 'null'])) : null;
}

function whyUnreadable(type: SqlType): string | undefined {
  if (isMap(type) && type.key !== 'string') return 'the keys of a map in JSON must be STRING';
  if (isStruct(type) && type.fields.some(([name]) => name === '_corrupt_record'))
    return '_corrupt_record is not supported';
  return innerTypes(type).map(whyUnreadable).find(Boolean);
}

const schemaOf = memoize((text: string): NestedType => {
  if (text.trimStart().startsWith('{'))
    throw new ExpressionError("give the schema as DDL, such as 'id INT, name STRING'");
  const type = parseSchema(text);
  const problem = whyUnreadable(type);
  if (problem) throw new ExpressionError(problem);
  return type;
});

export const fromJson: Functions = {
  from_json: define(2, 3, ([operand, schema, options], verdicts) => {
    if (options)
      throw new ExpressionError('from_json takes no options here. Read the field as STRING, and convert that');
    const type = schemaOf(constantOf(schema, 'string', 'the schema', verdicts) ?? '');
    return mapValuesToText(type, [coerce(operand, 'string', verdicts)], verdicts, (text: string) =>
      convert(text, type),
    );
  }),
};
