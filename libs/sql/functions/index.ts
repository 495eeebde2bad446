import { quote, suggest } from '../../core/index.ts';
import { cast } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { TYPE_NAMES } from '../types.ts';
import { arithmetic } from './arithmetic.ts';
import { arrays } from './arrays.ts';
import { comparison } from './comparison.ts';
import { conditional, errors } from './conditional.ts';
import { dates } from './dates.ts';
import { byNames, define, type Functions, type SqlFunction } from './define.ts';
import { formatting } from './format-string.ts';
import { fromJson } from './from-json.ts';
import { hashes } from './hashes.ts';
import { higherOrder } from './higher-order.ts';
import { jsonPaths } from './json-paths.ts';
import { logic } from './logic.ts';
import { maps } from './maps.ts';
import { maths } from './maths.ts';
import { nested } from './nested.ts';
import { patterns } from './patterns.ts';
import { strings } from './strings.ts';
import { texts } from './texts.ts';
import { timeConversions } from './time-conversions.ts';
import { urls } from './urls.ts';
import { WINDOW_FUNCTIONS } from './window-names.ts';

/** `double(x)` is short for `cast(x AS double)`. */
const casts: Functions = Object.fromEntries(
  [...TYPE_NAMES]
    .filter(([name]) => /^(boolean|tinyint|smallint|int|bigint|float|double|decimal|string|date|timestamp)$/.test(name))
    .map(([name, type]) => [name, define(1, 1, ([operand], verdicts) => cast(operand, type, verdicts))]),
);

const ON_TEXT = { ...strings, ...patterns, ...texts, ...urls, ...fromJson };
/** The functions in which a row can fail. */
const REFUSING = { ...ON_TEXT, ...arrays, ...maps, ...higherOrder, ...hashes, ...formatting, ...errors };

const FUNCTIONS = new Map(
  [
    arithmetic,
    comparison,
    logic,
    conditional,
    maths,
    dates,
    timeConversions,
    nested,
    jsonPaths,
    casts,
    REFUSING,
  ].flatMap((group) => [...byNames(group)]),
);

/** Every function that is called by a name, not by a symbol. */
export const FUNCTION_NAMES: readonly string[] = [...FUNCTIONS.keys()].filter((name) => /^[a-z]/.test(name));

/** The functions that work on text. */
export const TEXT_FUNCTION_NAMES: readonly string[] = [...byNames(ON_TEXT).keys()];

/** The functions in which a row can go over a limit, or fail otherwise. */
export const REFUSING_NAMES: ReadonlySet<string> = new Set([
  ...byNames(REFUSING).keys(),
  'decode',
  'date_format',
  'from_unixtime',
]);

export const AGGREGATE_NAMES = ['count', 'count_if', 'sum', 'avg', 'mean', 'min', 'max'] as const;

const UNREPEATABLE =
  /^(now|current_date|current_timestamp|curdate|rand|randn|random|uuid|monotonically_increasing_id)$/;

function whyUnknown(name: string): string {
  if (UNREPEATABLE.test(name))
    return `${name} is not supported, because a record must give the same result each time it is scored`;
  if ((AGGREGATE_NAMES as readonly string[]).includes(name))
    return `${name} is an aggregate, which belongs in a stream's aggregate.columns, and not inside another aggregate. In a pipeline it needs OVER and a window`;
  if (WINDOW_FUNCTIONS.has(name)) return `${name} is a window function, and needs OVER and a window`;
  return `there is no function ${quote(name)}. ${suggest(name, FUNCTION_NAMES)}`;
}

export function findFunction(name: string, operands: number): SqlFunction {
  const found = FUNCTIONS.get(name);
  if (!found) throw new ExpressionError(whyUnknown(name));
  const { min, max } = found;
  if (operands >= min && operands <= max) return found;
  const range = min === max ? `${min}` : Number.isFinite(max) ? `${min} or ${max}` : `at least ${min}`;
  throw new ExpressionError(`${name} takes ${range} argument${range === '1' ? '' : 's'}, not ${operands}`);
}
