import { type FieldRequest, Frame, nameKey } from '../frame.ts';
import { isRecord } from '../from-values.ts';
import { Verdicts } from '../verdicts.ts';
import { NameMatcher, twoNamesFit } from './names.ts';
import { readValues } from './values.ts';

type PlainRecord = Record<string, unknown>;

/** The record around a field is null. So the field is not absent, though it does not count as the row's having an input. */
const UNDER_NULL = Symbol('under null');

/** A dotted path into nested records. */
function nested(record: PlainRecord, path: string): unknown {
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const inner = ownValue(record, path.slice(0, dot));
    const found = isRecord(inner) ? lookUp(inner, path.slice(dot + 1)) : inner === null ? UNDER_NULL : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

function ownValue(record: PlainRecord, name: string): unknown {
  if (Object.hasOwn(record, name)) return record[name];
  const [key, another] = new NameMatcher([{ name }]).spellings(Object.keys(record))[0];
  return key === undefined || another !== undefined ? undefined : record[key];
}

function lookUp(record: PlainRecord, name: string): unknown {
  const own = ownValue(record, name);
  return own === undefined ? nested(record, name) : own;
}

/** A field that is null is there. */
export function hasField(record: PlainRecord, name: string): boolean {
  return lookUp(record, name) !== undefined;
}

export function noInputsMessage(fields: readonly FieldRequest[]): string {
  const inputs = fields.filter((field) => field.input).map((field) => field.name);
  return `The record has none of the model's inputs: ${inputs.slice(0, 12).join(', ')}${inputs.length > 12 ? ', …' : ''}`;
}

/** Matches keys to fields once for each run of records that have the same keys. */
function keyMatcher(fields: readonly FieldRequest[]): (record: PlainRecord) => string[][] {
  let matcher: NameMatcher | undefined;
  let last: { keys: string[]; spellings: string[][] } | undefined;
  return (record) => {
    const keys = Object.keys(record);
    matcher ??= new NameMatcher(fields);
    if (last?.keys.length !== keys.length || last.keys.some((key, at) => key !== keys[at]))
      last = { keys, spellings: matcher.spellings(keys) };
    return last.spellings;
  };
}

/** Columns from plain objects: the given fields, or else every key that occurs. An absent field is null. */
export function fromRows(
  rows: readonly unknown[],
  fields?: readonly FieldRequest[],
  verdicts: Verdicts = new Verdicts(rows.length),
): Frame {
  const wanted = fields ?? fieldsOf(rows);
  const columns = wanted.map(() => new Array<unknown>(rows.length));
  const needsInput = wanted.some((field) => field.input);
  const spellingsIn = keyMatcher(wanted);
  for (const [row, record] of rows.entries()) {
    if (!isRecord(record)) {
      verdicts.fail(row, 'MALFORMED_RECORD', 'A record must be an object of named fields');
      continue;
    }
    let hasInput = false;
    let spellings: string[][] | undefined;
    for (const [index, { name, input }] of wanted.entries()) {
      let value = Object.hasOwn(record, name) ? record[name] : undefined;
      if (value === undefined) {
        spellings ??= spellingsIn(record);
        const [key, another] = spellings[index];
        const isOwn = key !== undefined && (fields !== undefined || nameKey(key) === nameKey(name));
        if (isOwn && another !== undefined) verdicts.fail(row, 'AMBIGUOUS_VALUE', twoNamesFit(name, key, another));
        value = isOwn ? record[key] : nested(record, name);
      }
      columns[index][row] = value === UNDER_NULL ? null : value;
      if (input && value !== undefined && value !== UNDER_NULL) hasInput = true;
    }
    if (needsInput && !hasInput) verdicts.fail(row, 'NO_INPUTS', noInputsMessage(wanted));
  }
  for (const [index, { name, input }] of wanted.entries()) {
    if (input && columns[index].includes(undefined))
      verdicts.absent.set(
        name,
        Uint8Array.from(columns[index], (value) => Number(value === undefined)),
      );
  }
  return new Frame(
    rows.length,
    wanted.map((field, index) => [field.name, readValues(field, columns[index], verdicts)]),
  );
}

function fieldsOf(rows: readonly unknown[]): FieldRequest[] {
  const names = new Map<string, string>();
  for (const record of rows) {
    if (!isRecord(record)) continue;
    for (const name of Object.keys(record)) if (!names.has(nameKey(name))) names.set(nameKey(name), name);
  }
  return [...names.values()].map((name) => ({ name }));
}
