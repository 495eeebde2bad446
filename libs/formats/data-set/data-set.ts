import { quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  convertColumn,
  type FieldRequest,
  Frame,
  type NamedColumn,
  nameKey,
  type ScalarType,
  spellingAmong,
  type Verdicts,
} from '../../frame/index.ts';
import type { Chunk, FileReader } from '../shared/files/contract.ts';
import { type DataFile, findFiles } from '../shared/files/list.ts';
import { type DataOptions, SCHEMA_TYPES } from '../shared/files/options.ts';
import { Evidence, type Survey } from '../shared/values/evidence.ts';
import { batchesOf, type FileBatch, MalformedRows } from './batch.ts';
import { openReader } from './open-reader.ts';
import { type PathValue, pathColumn, pathValues } from './path-columns.ts';

export interface DataContext {
  /** The folder that `path` is relative to. */
  readonly baseDir?: string;
  /** Read these instead of looking for `path`. */
  readonly files?: readonly DataFile[];
  /** Names in `columns` that a headerless file may leave out, such as the label. */
  readonly optionalColumns?: readonly string[];
  readonly signal?: AbortSignal;
  /** Called with what was assumed or left out, such as a code page or a title. */
  warn?(message: string): void;
  /** Called with the share of the bytes that a pass over the files has covered. */
  progress?(pass: 'Checking types' | 'Reading', share: number): void;
}

interface OpenedFile {
  readonly file: DataFile;
  readonly reader: FileReader;
  readonly fromPath: ReadonlyMap<string, PathValue>;
  /** The total size of the files before this one. */
  readonly offset: number;
}

/** Fields with the types that the files give them. Undefined `fields` leaves the choice to each record. */
export interface ReadPlan {
  readonly fields: readonly FieldRequest[] | undefined;
  readonly survey: Survey;
  /** For each of `fields`, its name in the files. Absent if they all have their own. */
  readonly spellings?: readonly string[];
}

const BATCH_ROWS = 65_536;
const MAX_WARNINGS = 10;
const EVERY_FIELD: readonly FieldRequest[] = [];

function widen(types: ReadonlySet<ScalarType>): ScalarType | undefined {
  const within = (...choices: ScalarType[]): boolean => [...types].every((type) => choices.includes(type));
  if (types.size <= 1) return [...types][0];
  return within('long', 'double') ? 'double' : within('date', 'timestamp') ? 'timestamp' : 'string';
}

/** Files that are read as one table. Columns are matched by name, and a column has one type across them all. */
export class DataSet {
  readonly options: DataOptions;
  readonly context: DataContext;
  readonly malformed = new MalformedRows();
  readonly #openedFiles: readonly OpenedFile[];
  readonly #declared: ReadonlyMap<string, ScalarType>;
  readonly #plans = new WeakMap<readonly FieldRequest[], Promise<ReadPlan>>();

  constructor(options: DataOptions, context: DataContext, openedFiles: readonly OpenedFile[]) {
    this.options = options;
    this.context = context;
    this.#openedFiles = openedFiles;
    this.#declared = new Map(
      Object.entries(options.schema ?? {}).map(([name, type]) => [nameKey(name), SCHEMA_TYPES[type]]),
    );
  }

  get files(): DataFile[] {
    return this.#openedFiles.map(({ file }) => file);
  }

  /** The columns, unless a file is JSON, where each record names its own. */
  get names(): string[] | undefined {
    const openedFiles = this.#openedFiles.filter(({ reader }) => !reader.empty);
    if (openedFiles.some(({ reader }) => reader.names === undefined)) return undefined;
    const names = openedFiles.flatMap(({ reader, fromPath }) => [
      ...(reader.names ?? []),
      ...[...fromPath.values()].map(({ name }) => name),
    ]);
    const spellings = new Map<string, string>();
    for (const name of names) if (!spellings.has(nameKey(name))) spellings.set(nameKey(name), name);
    return [...spellings.values()];
  }

  /** No file holds anything, not even a header. */
  get empty(): boolean {
    return this.#openedFiles.every(({ reader }) => reader.empty);
  }

  /** The number of rows, malformed ones included. */
  async count(): Promise<number> {
    let rows = 0;
    for (const { reader } of this.#openedFiles) rows += await reader.count();
    return rows;
  }

  /** Every row, in order. The first `skipRows` rows are left out. */
  async *batches({ maxRows = BATCH_ROWS, skipRows = 0 } = {}): AsyncGenerator<FileBatch> {
    let toSkip = skipRows;
    for (const opened of this.#openedFiles) {
      const { file, reader, offset } = opened;
      let start = 0;
      for await (const chunk of reader.chunks()) {
        const progress = this.#share(offset + chunk.position);
        const decode = async (fields: ReadPlan['fields'], verdicts: Verdicts): Promise<Frame> =>
          this.#declare(await decodeRespelt(opened, chunk, await this.plan(fields), verdicts), fields, verdicts);
        const origin = { file, start, progress, mode: this.options.mode, malformed: this.malformed, decode };
        yield* batchesOf(chunk, origin, toSkip, maxRows);
        this.context.progress?.('Reading', progress);
        toSkip = Math.max(0, toSkip - chunk.length);
        start += chunk.length;
      }
    }
  }

  /** Checks that the files have the fields that are inputs, and infers the type of each field that is given none. */
  plan(fields: ReadPlan['fields']): Promise<ReadPlan> {
    const plan = this.#plans.get(fields ?? EVERY_FIELD) ?? this.#makePlan(fields);
    this.#plans.set(fields ?? EVERY_FIELD, plan);
    return plan;
  }

  async #makePlan(requested: ReadPlan['fields']): Promise<ReadPlan> {
    const names = this.names ?? [];
    const spelt = requested?.map((field) => ({ ...field, name: spellingAmong(names, field) }));
    if (!requested || spelt?.every(({ name }, at) => name === requested[at].name)) return this.#survey(requested);
    const { survey, fields = [] } = await this.#survey(spelt);
    return {
      survey,
      fields: fields.map((field, at) => ({ ...field, name: requested[at].name })),
      spellings: fields.map(({ name }) => name),
    };
  }

  async #survey(requested: ReadPlan['fields']): Promise<ReadPlan> {
    const fields: ReadPlan['fields'] = requested ?? this.names?.map((name) => ({ name }));
    const survey = new Map<string, Evidence>();
    for (const opened of this.#openedFiles) requireInputs(opened, fields ?? []);
    for (const { reader, offset } of this.#openedFiles) {
      const names = fields?.map(({ name }) => name) ?? reader.names ?? [];
      const progress = (position: number): void =>
        this.context.progress?.('Checking types', this.#share(offset + position));
      for (const [key, evidence] of (await reader.survey?.(names, progress)) ?? []) {
        if (!survey.has(key)) survey.set(key, new Evidence());
        survey.get(key)?.add(evidence);
      }
    }
    return {
      survey,
      fields: fields?.map((field) => ({ ...field, type: field.type ?? this.#typeOf(field.name, survey) })),
    };
  }

  #typeOf(name: string, survey: Survey): ScalarType | undefined {
    const declared = this.#declared.get(nameKey(name));
    if (declared) return declared;
    const types = this.#openedFiles.map(
      ({ reader, fromPath }) => fromPath.get(nameKey(name))?.type ?? reader.typeOf?.(name, survey),
    );
    return widen(new Set(types.filter((type) => type !== undefined)));
  }

  /** Applies the types in `schema` when no fields are given. JSON records name their own fields, so the plan has none. */
  #declare(frame: Frame, fields: ReadPlan['fields'], verdicts: Verdicts): Frame {
    if (fields || this.#declared.size === 0) return frame;
    return frame.with(
      frame.columns.flatMap(([name, column]): NamedColumn[] => {
        const type = this.#declared.get(nameKey(name));
        return type ? [[name, convertColumn(name, column, type, verdicts)]] : [];
      }),
    );
  }

  #share(bytes: number): number {
    const last = this.#openedFiles[this.#openedFiles.length - 1];
    return bytes / Math.max(1, last.offset + last.file.size);
  }
}

function requireInputs({ file, reader: { names }, fromPath }: OpenedFile, fields: readonly FieldRequest[]): void {
  if (names === undefined) return;
  const keys = new Set([...names.map(nameKey), ...fromPath.keys()]);
  const missing = fields.find(
    ({ name, input }) => input && !keys.has(nameKey(name)) && !keys.has(nameKey(name.split('.')[0])),
  );
  if (!missing) return;
  const advice =
    names[0] === '_c0' && names.at(-1)?.startsWith('_c')
      ? 'It seems to have no header: name its columns with columns (--columns), or set header (--header).'
      : suggest(missing.name, names);
  throw new ScorelineError('MISSING_COLUMN', `${file.name} has no column ${quote(missing.name)}. ${advice}`);
}

async function decodeChunk(
  { fromPath }: OpenedFile,
  chunk: Chunk,
  { fields, survey }: ReadPlan,
  verdicts: Verdicts,
): Promise<Frame> {
  if (fromPath.size === 0) return chunk.decode(fields, verdicts, survey);
  const stored = await chunk.decode(
    fields?.filter(({ name }) => !fromPath.has(nameKey(name))),
    verdicts,
    survey,
  );
  const added = (fields ?? [...fromPath.values()]).flatMap(({ name, type }): NamedColumn[] => {
    const value = fromPath.get(nameKey(name));
    return value ? [[name, pathColumn(value, type ?? 'string', verdicts)]] : [];
  });
  const frame = stored.with(added);
  return fields ? frame.select(fields.map(({ name }) => name)) : frame;
}

async function decodeRespelt(file: OpenedFile, chunk: Chunk, plan: ReadPlan, verdicts: Verdicts): Promise<Frame> {
  const { fields, spellings, survey } = plan;
  if (!fields || !spellings) return decodeChunk(file, chunk, plan, verdicts);
  // A column that is also kept under its own name is read once, as the input's type.
  const stored = new Map<string, FieldRequest>();
  for (const [at, name] of spellings.entries())
    if (fields[at].input || !stored.has(nameKey(name))) stored.set(nameKey(name), { ...fields[at], name });
  const frame = await decodeChunk(file, chunk, { fields: [...stored.values()], survey }, verdicts);
  return new Frame(
    frame.length,
    fields.map(({ name }, at) => [name, frame.column(spellings[at])]),
  );
}

/** Finds the files, and looks at the start of each to see how it is written. */
export async function openData(options: DataOptions, context: DataContext = {}): Promise<DataSet> {
  const warned = new Set<string>();
  const warn = (message: string): void => {
    if (warned.has(message) || warned.size > MAX_WARNINGS) return;
    warned.add(message);
    context.warn?.(warned.size > MAX_WARNINGS ? 'Further warnings about these files are not shown' : message);
  };
  const openedFiles: OpenedFile[] = [];
  let offset = 0;
  for (const file of context.files ?? (await findFiles(options.path, context.baseDir))) {
    const { signal, optionalColumns } = context;
    const reader = await openReader({ file, options, optionalColumns, signal, warn });
    openedFiles.push({ file, reader, fromPath: pathValues(file, options), offset });
    offset += file.size;
  }
  return new DataSet(options, context, openedFiles);
}
