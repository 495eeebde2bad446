import { quote } from '../../core/index.ts';
import { coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { compact, elementsOf, flattened, membersOf, unquote } from '../json.ts';
import { SQL_LIMITS } from '../limits.ts';
import { mapValues, OverLimit } from '../series.ts';
import { constantOf, define, type Functions } from './define.ts';

const EVERY = Symbol('[*]');
type Step = string | number | typeof EVERY;

const PATH_STEP = /\.([^.[*]+)|\['([^']+)'\]|\[(\d+|\*)\]/gy;

function stepsOf(path: string): Step[] {
  if (path.length > SQL_LIMITS.pattern.max) throw new ExpressionError(new OverLimit(SQL_LIMITS.pattern).message);
  const steps = [...path.slice(1).matchAll(PATH_STEP)];
  if (path[0] !== '$' || steps.reduce((length, [step]) => length + step.length, 1) !== path.length)
    throw new ExpressionError(`${quote(path)} is not a JSON path such as '$.items[0].price' or '$.items[*].price'`);
  return steps.map(([, name, quoted, index]) => name ?? quoted ?? (index === '*' ? EVERY : Number(index)));
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The JSON that a path writes. An inner `[*]` writes its brackets even where it has `found` nothing. */
interface Matches {
  readonly written: readonly string[];
  readonly found: boolean;
}

const NOTHING: Matches = { written: [], found: false };

/** Where a value is: outside any `[*]`, inside one, or inside a `[*][*]`, which flattens arrays. */
type Place = 'outside' | 'inside' | 'flat';

function followEvery(elements: readonly string[], steps: readonly Step[], at: number, place: Place): Matches {
  const twice = steps[at + 1] === EVERY;
  const inner = twice || place === 'flat' ? 'flat' : 'inside';
  const all = elements.map((element) => follow(element, steps, at + 1 + Number(twice), inner));
  const written = all.flatMap((own) => own.written).join();
  const count = all.filter(({ found }) => found).length;
  if (twice || place === 'inside' || count > 1) return { written: [`[${written}]`], found: count > 0 };
  // As in Hive, a single match has no brackets around it.
  return count === 1 ? { written: [written], found: true } : NOTHING;
}

function follow(json: string, steps: readonly Step[], at: number, place: Place): Matches {
  if (at === steps.length) {
    if (place === 'outside' && json === 'null') return NOTHING;
    const written = place === 'flat' && json.startsWith('[') ? flattened(json) : [json];
    return {
      written: written.map(place === 'outside' && json.startsWith('"') ? unquote : compact),
      found: written.length > 0,
    };
  }
  const step = steps[at];
  if (typeof step === 'string') {
    const member = membersOf(json)?.find(([name]) => name === step)?.[1] ?? 'null';
    return member === 'null' ? NOTHING : follow(member, steps, at + 1, place);
  }
  const elements = elementsOf(json);
  if (step === EVERY) return elements ? followEvery(elements, steps, at, place) : NOTHING;
  const element = elements?.[step];
  if (element === undefined) return NOTHING;
  return follow(element, steps, at + 1, steps[at + 1] === EVERY ? 'inside' : place);
}

const getJsonObject = define(2, 2, ([operand, given], verdicts) => {
  const steps = stepsOf(constantOf(given, 'string', 'the path', verdicts) ?? '');
  return mapValues('string', [coerce(operand, 'string', verdicts)], verdicts, (text: string) => {
    const { written, found } = isJson(text) ? follow(text.trim(), steps, 0, 'outside') : NOTHING;
    return found ? written[0] : null;
  });
});

export const jsonPaths: Functions = { get_json_object: getJsonObject };
