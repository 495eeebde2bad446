import { nameKey } from '../../frame/index.ts';
import type { Derivation, Wiring } from '../stage.ts';

/** Column names, compared as frames compare them and kept in their first spelling. */
export class NameSet {
  readonly #byKey = new Map<string, string>();

  constructor(names: Iterable<string> = []) {
    this.add(names);
  }

  add(names: Iterable<string>): void {
    for (const name of names) if (!this.has(name)) this.#byKey.set(nameKey(name), name);
  }

  has(name: string): boolean {
    return this.#byKey.has(nameKey(name));
  }

  delete(names: Iterable<string>): void {
    for (const name of names) this.#byKey.delete(nameKey(name));
  }

  get list(): string[] {
    return [...this.#byKey.values()];
  }
}

/** `score` leaves out the stages that apply to training only. */
export type Purpose = 'score' | 'evaluate';

export interface PrunedStep {
  readonly index: number;
  /** The outputs that this stage must compute. */
  readonly wanted: readonly string[];
  /** The wanted outputs that are final results: no later stage writes them again. */
  readonly results: readonly string[];
}

export interface Pruned {
  readonly steps: readonly PrunedStep[];
  /** The columns of the data that some stage reads. */
  readonly feeds: readonly string[];
  /** The outputs that no stage writes, and that so come straight from the data. */
  readonly untouched: readonly string[];
}

/** Those of the names that are fields of a derived column, as `order.total` is of `order`. */
function fieldsAmong(names: readonly string[], { output, hasFields }: Derivation): string[] {
  return hasFields ? names.filter((name) => nameKey(name).startsWith(`${nameKey(output)}.`)) : [];
}

/** Walks the pipeline backwards from `outputs`, keeping only the work that they and the filters need. */
export function prune(wirings: readonly Wiring[], outputs: readonly string[], purpose: Purpose): Pruned {
  const unwritten = new NameSet(outputs);
  const needed = new NameSet();
  const steps: PrunedStep[] = [];
  for (let index = wirings.length - 1; index >= 0; index--) {
    const { derives, filtersOn, trainOnly } = wirings[index];
    if (trainOnly && purpose === 'score') continue;
    for (const own of derives.filter(({ hasFields }) => hasFields)) {
      const fields = fieldsAmong(needed.list, own);
      needed.delete(fields);
      if (fields.length > 0) needed.add([own.output]);
    }
    const used = derives.filter(({ output }) => needed.has(output) || unwritten.has(output));
    if (used.length === 0 && !filtersOn) continue;
    const wanted = used.map(({ output }) => output);
    steps.unshift({ index, wanted, results: wanted.filter((name) => unwritten.has(name)) });
    unwritten.delete(wanted);
    needed.delete(wanted);
    needed.add([...used.flatMap(({ from }) => from), ...(filtersOn ?? [])]);
  }
  return { steps, feeds: needed.list, untouched: unwritten.list };
}

/** The columns of the data that fitting reads, in the order of their first use. */
export function columnsToFit(wirings: readonly Wiring[]): string[] {
  const read = new NameSet();
  const written = new NameSet();
  const nested: Derivation[] = [];
  for (const { derives, filtersOn = [], fitsOn = [] } of wirings) {
    const names = [...derives.flatMap(({ from }) => from), ...filtersOn, ...fitsOn];
    written.add(nested.flatMap((own) => fieldsAmong(names, own)));
    read.add(names.filter((name) => !written.has(name)));
    nested.push(...derives.filter(({ hasFields }) => hasFields));
    written.add(derives.map(({ output }) => output));
  }
  return read.list;
}

/** The columns of the data whose values reach a stage that tells a long from a double. */
export function typeSensitiveColumns(wirings: readonly Wiring[]): NameSet {
  const typeSensitive = new NameSet();
  for (const wiring of wirings.toReversed()) {
    const reaching = wiring.derives.filter(({ output }) => wiring.typeSensitive || typeSensitive.has(output));
    typeSensitive.add(reaching.flatMap(({ from }) => from));
    if (wiring.typeSensitive) typeSensitive.add(wiring.filtersOn ?? []);
    typeSensitive.add(wiring.identifiers ?? []);
  }
  return typeSensitive;
}

/** The column of the data that a column holds unchanged when it reaches a stage. */
export function dataColumnOf(wirings: readonly Wiring[], index: number, column: string): string | undefined {
  let name = column;
  for (const { derives, renames, keepsIndexes } of wirings.slice(0, index).toReversed()) {
    const from = derives.find(({ output }) => nameKey(output) === nameKey(name))?.from;
    if (!from) continue;
    const [source = ''] = from;
    if (!renames && !(keepsIndexes && nameKey(source) === nameKey(name))) return undefined;
    name = source;
  }
  return name;
}
