import { quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  applyingSettings,
  type Conventions,
  type FieldRequest,
  Frame,
  type NamedColumn,
  NameMatcher,
  nameKey,
  readColumn,
  type ScalarType,
  twoNamesFit,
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
  /** For each of `fields`, its name in a file. Only for the files in which some field has another name. */
  readonly spellings: ReadonlyMap<OpenedFile, readonly string[]>;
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

  /** The columns that are not among `names` because they only label the rows. They can be asked for by name. */
  get indexNames(): string[] {
    return [...new Set(this.#openedFiles.flatMap(({ reader }) => reader.indexNames ?? []))];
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
    const matcher = requested && new NameMatcher(requested);
    const fields: ReadPlan['fields'] = requested ?? this.names?.map((name) => ({ name }));
    const spellings = new Map<OpenedFile, string[]>();
    const survey = new Map<string, Evidence>();
    for (const opened of this.#openedFiles) {
      const own = matcher && spellingsIn(opened, requested, matcher);
      if (own) spellings.set(opened, own);
      requireInputs(opened, fields?.map((field, at) => ({ ...field, name: own?.[at] ?? field.name })) ?? []);
    }
    for (const opened of this.#openedFiles) {
      const { reader, offset } = opened;
      const names = spellings.get(opened) ?? fields?.map(({ name }) => name) ?? reader.names ?? [];
      const progress = (position: number): void =>
        this.context.progress?.('Checking types', this.#share(offset + position));
      for (const [key, evidence] of (await reader.survey?.(names, progress)) ?? []) {
        if (!survey.has(key)) survey.set(key, new Evidence());
        survey.get(key)?.add(evidence);
      }
    }
    const typed = fields?.map((field, at) => {
      const spelt = (opened: OpenedFile): string => spellings.get(opened)?.[at] ?? field.name;
      return this.#withSettings({ ...field, type: field.type ?? this.#typeOf(field.name, spelt, survey) });
    });
    return { survey, fields: typed, spellings };
  }

  #withSettings(field: FieldRequest): FieldRequest {
    return applyingSettings(this.options)([field])?.[0] ?? field;
  }

  /** How the files write a column of the plan, for a model to remember. What they disagree on is left out. */
  conventionsOf(name: string, type: ScalarType, { fields, spellings, survey }: ReadPlan): Conventions {
    const at = fields?.findIndex((field) => field.name === name) ?? -1;
    const all = this.#openedFiles.map(
      (opened): Conventions => opened.reader.conventionsOf?.(spellings.get(opened)?.[at] ?? name, type, survey) ?? {},
    );
    const agreed = <K extends keyof Conventions>(key: K): Conventions[K] => {
      const [one, another] = new Set(all.map((own) => own[key]).filter((value) => value !== undefined));
      return another === undefined ? one : undefined;
    };
    const { decimal = agreed('decimal'), dateOrder = agreed('dateOrder'), epochUnit } = this.options;
    if (type === 'date' || type === 'timestamp') return { dateOrder, epochUnit };
    if (type !== 'double' && type !== 'long') return {};
    const ungrouped = decimal === 'comma' && all.every((own) => own.ungrouped);
    return { decimal, ungrouped: ungrouped || undefined, duration: agreed('duration') };
  }

  #typeOf(name: string, spelt: (opened: OpenedFile) => string, survey: Survey): ScalarType | undefined {
    const declared = this.#declared.get(nameKey(name));
    if (declared) return declared;
    const types = this.#openedFiles.map(
      (opened) => opened.fromPath.get(nameKey(spelt(opened)))?.type ?? opened.reader.typeOf?.(spelt(opened), survey),
    );
    return widen(new Set(types.filter((type) => type !== undefined)));
  }

  /** Applies the types in `schema` when no fields are given. JSON records name their own fields, so the plan has none. */
  #declare(frame: Frame, fields: ReadPlan['fields'], verdicts: Verdicts): Frame {
    if (fields || this.#declared.size === 0) return frame;
    return frame.with(
      frame.columns.flatMap(([name, column]): NamedColumn[] => {
        const type = this.#declared.get(nameKey(name));
        return type ? [[name, readColumn(this.#withSettings({ name, type }), column, verdicts)]] : [];
      }),
    );
  }

  #share(bytes: number): number {
    const last = this.#openedFiles[this.#openedFiles.length - 1];
    return bytes / Math.max(1, last.offset + last.file.size);
  }
}

/** Undefined if the file has each field under its own name or not at all, or if each record names its own fields. */
function spellingsIn(
  { file, reader, fromPath }: OpenedFile,
  fields: readonly FieldRequest[],
  matcher: NameMatcher,
): string[] | undefined {
  if (!reader.names) return undefined;
  const found = matcher.spellings([
    ...reader.names,
    ...(reader.indexNames ?? []),
    ...[...fromPath.values()].map(({ name }) => name),
  ]);
  const spellings = fields.map(({ name }, at) => {
    const [one = name, another] = found[at];
    if (another === undefined) return one;
    throw new ScorelineError('AMBIGUOUS_FILE', `${file.name}: ${twoNamesFit(name, one, another)}`);
  });
  return spellings.some((name, at) => nameKey(name) !== nameKey(fields[at].name)) ? spellings : undefined;
}

function requireInputs({ file, reader, fromPath }: OpenedFile, fields: readonly FieldRequest[]): void {
  const { names, indexNames = [] } = reader;
  if (names === undefined) return;
  const keys = new Set([...[...names, ...indexNames].map(nameKey), ...fromPath.keys()]);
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
  { fields, survey }: Pick<ReadPlan, 'fields' | 'survey'>,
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
  const { fields, survey } = plan;
  const spellings = plan.spellings.get(file);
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
