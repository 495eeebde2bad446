/* The types of a pipeline's inputs, where an imported model says them, or there is no data to show them. */
import { nameKey, type ScalarType } from '../../frame/index.ts';
import { timesReadBy, typesGuessedFrom, typesImpliedBy } from '../../sql/index.ts';
import { lookupParamsOf } from '../lookups.ts';
import { listColumns } from '../pipeline/lists.ts';
import type { TypedColumn } from '../pipeline/pipeline.ts';
import { columnsToFit, dataColumnOf, typeSensitiveColumns } from '../pipeline/prune.ts';
import { fillNull } from '../stages/cleaning/fill-null.ts';
import { filter } from '../stages/cleaning/filter.ts';
import { withColumn } from '../stages/cleaning/with-column.ts';
import { resolveStage, type StageSpec, wiringOf } from './spec.ts';

/** How far a clue to a type is trusted. Of two clues, the higher stands. */
const KEY = 0;
const ORDER = 1;
const ARITHMETIC = 2;
const IMPLIED = 3;
const DECLARED = 4;

type Clue = readonly [column: string, type: ScalarType, trust: number];

const GUESS_TRUST = { string: KEY, timestamp: ORDER, double: ARITHMETIC };

function cluesInSql(statement: string): Clue[] {
  const guessed = typesGuessedFrom(statement);
  const times = timesReadBy(statement);
  return [
    ...[...guessed].map(([name, type]): Clue => [name, type, GUESS_TRUST[type]]),
    ...[...typesImpliedBy(statement)].map(([name, type]): Clue => {
      // A time is text to a record, but is better read once than at every use.
      const isTime = type === 'timestamp' || times.has(name);
      return isTime ? [name, 'timestamp', IMPLIED + 0.5] : [name, type, IMPLIED];
    }),
  ];
}

const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

function cluesIn(spec: StageSpec): Clue[] {
  if (spec.imported) return [];
  const { params } = resolveStage(spec);
  if (spec.type === filter.type)
    return cluesInSql(`SELECT * FROM __THIS__ WHERE ${filter.params.parse(params).condition}`);
  if (spec.type === withColumn.type) {
    const { columns, windows = {} } = withColumn.params.parse(params);
    // A line break ends any comment in the user's text.
    const named = Object.entries(windows).map(
      ([name, text]) => `${quoted(name)} AS ${text.trimStart().startsWith('(') ? `${text}\n` : `(${text}\n)`}`,
    );
    const clause = named.length > 0 ? ` WINDOW ${named.join(', ')}` : '';
    const outputs = Object.keys(columns).map(nameKey);
    return Object.values(columns).flatMap((text, at) =>
      cluesInSql(`SELECT ${text}\n AS ${quoted(outputs[at])} FROM __THIS__${clause}`).filter(
        ([name]) => !outputs.slice(0, at).includes(name),
      ),
    );
  }
  if (spec.type === fillNull.type) {
    const { value, columns = [] } = fillNull.params.parse(params);
    const fills = typeof value === 'object' ? Object.entries(value) : columns.map((name) => [name, value] as const);
    return fills.map(([name, own]) => [
      name,
      typeof own === 'number' ? 'double' : typeof own === 'string' ? 'string' : 'boolean',
      IMPLIED,
    ]);
  }
  const lookup = lookupParamsOf(spec);
  if (!lookup) return Object.entries(wiringOf(spec).inputTypes ?? {}).map(([name, type]) => [name, type, DECLARED]);
  const keys = [lookup.on].flat().map((name): Clue => [name, 'string', KEY]);
  return lookup.asOf === undefined ? keys : [...keys, [lookup.asOf, 'timestamp', ORDER]];
}

/** Every column that the stages read from the data, typed by how they use it. Whatever gives no clue is a double. */
export function inferInputTypes(specs: readonly StageSpec[], declared: readonly TypedColumn[]): TypedColumn[] {
  const wirings = specs.map(wiringOf);
  const best = new Map<string, Clue>();
  for (const [index, spec] of specs.entries()) {
    const clues = spec.imported?.inputs?.map(({ name, type }): Clue => [name, type, DECLARED]) ?? cluesIn(spec);
    for (const clue of clues) {
      const key = nameKey(dataColumnOf(wirings, index, clue[0]) ?? '');
      if (clue[2] > (best.get(key)?.[2] ?? -1)) best.set(key, clue);
    }
  }
  const known = new Set(declared.map(({ name }) => nameKey(name)));
  const others = columnsToFit(wirings).filter((name) => !known.has(nameKey(name)));
  return [...declared, ...others.map((name) => ({ name, type: best.get(nameKey(name))?.[1] ?? 'double' }))];
}

/**
 * The declared types that data is to be read in. A number that the spec's own SQL tells a long from keeps the data's type, as does
 * a list of tokens.
 */
export function typesToRead(specs: readonly StageSpec[], declared: readonly TypedColumn[]): TypedColumn[] {
  const sensitive = typeSensitiveColumns(specs.filter(({ imported }) => !imported).map(wiringOf));
  const lists = listColumns(specs.map(wiringOf));
  return declared.filter(({ name, type }) => !lists.has(name) && (type !== 'double' || !sensitive.has(name)));
}
