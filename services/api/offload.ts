import { describeLimit, type Logger, ScorelineError } from '../../libs/core/index.ts';
import type { Model } from '../../libs/ml/index.ts';
import type { PackedModel, VersionId } from '../../libs/models/index.ts';
import { memoryLimit, Subprocess, SubprocessEnded, type SubprocessOptions } from '../../libs/process/index.ts';
import type { Registry } from '../../libs/registry/index.ts';
import type { ImportCalls, ImportInput } from './import-process.ts';
import { API_LIMITS } from './limits.ts';
import type { CachedModel } from './model-cache.ts';
import { answerLookup, type TableQuestion } from './remote-tables.ts';
import type { PredictInput, RequestCalls } from './request-process.ts';
import type { ApiTables } from './tables.ts';

/** Up to this size a prediction is quick, if its model's cost is predictable. */
const QUICK = { bytes: 256 * 1024, rows: 1024, explainedRows: 32 };
const EXPRESSION_STAGES = new Set(['WithColumn', 'Filter', 'SQLTransformer']);
/** Outside a container, an import may use as much as Node's own heap limit would allow. */
const IMPORT_MEMORY_MB = 6144;

/** What an expression costs depends on its values, and a pipeline with no predictor can give very wide vectors. */
function isPredictable({ signature, stages }: Model): boolean {
  return signature.task !== 'transformation' && !stages.some(({ type }) => EXPRESSION_STAGES.has(type));
}

type Requests = Subprocess<RequestCalls>;

/** Runs work one piece at a time, so that its memory does not add up, and a crash has one cause. */
class SerialQueue {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  async add<T>(work: () => Promise<T>): Promise<T> {
    if (this.#waiting >= API_LIMITS.waiting.max)
      throw new ScorelineError('BUSY', `There are already ${describeLimit(API_LIMITS.waiting)}. Try again.`);
    this.#waiting++;
    const result = this.#last.then(work).finally(() => this.#waiting--);
    this.#last = result.then(
      () => {},
      () => {},
    );
    return result;
  }
}

/** Does the work of slow and large requests in subprocesses, so that it cannot hold up probes or end the API. */
export class Offload {
  readonly #registry: Registry;
  readonly #tables: ApiTables;
  readonly #options: SubprocessOptions<never>;
  /** Each starts when it is first needed. Small predictions use `shared`, so that they are still scored together. */
  readonly #processes: { shared?: Requests; exclusive?: Requests; importer?: Subprocess<ImportCalls> } = {};
  readonly #requests = new SerialQueue();
  readonly #imports = new SerialQueue();
  readonly #artifacts = new WeakMap<CachedModel, Promise<Uint8Array>>();
  #closed = false;

  constructor(registry: Registry, logger: Logger, tables: ApiTables) {
    this.#registry = registry;
    this.#tables = tables;
    this.#options = { subject: 'The request', logger, stallMs: API_LIMITS.workSeconds.max * 1000 };
  }

  /** The reply to a prediction, or undefined if the prediction is quick enough for the API's own process. */
  predict(
    served: CachedModel,
    rows: number,
    sent: PredictInput['sent'],
    explains = false,
  ): Promise<Buffer> | undefined {
    const exclusive = (): Promise<Buffer> => this.#requests.add(() => this.#predict('exclusive', served, sent));
    if (isLarge(sent.json.length + sent.binary.length) || rows > QUICK.rows) return exclusive();
    // To explain a deep forest can take a thousand times as long as to score it.
    if (explains && rows > QUICK.explainedRows) return exclusive();
    if (isPredictable(served.model) && !explains) return undefined;
    return this.#predict('shared', served, sent).catch((error: unknown) => {
      // One caller's request must not fail another's.
      if (error instanceof SubprocessEnded) return exclusive();
      throw error;
    });
  }

  /** Makes the call in a subprocess that runs one large request at a time. */
  runExclusive<Name extends keyof RequestCalls>(name: Name, input: Parameters<RequestCalls[Name]>[0]) {
    return this.#requests.add(() => this.#process('exclusive').call(name, input));
  }

  /** Each import has a new process, which gives its memory back when it ends. */
  import(input: ImportInput): Promise<{ packed: PackedModel; warnings: string[] }> {
    return this.#imports.add(() => {
      this.#refuseIfClosed();
      const importer = new Subprocess<ImportCalls>(new URL('./import-process', import.meta.url), {
        ...this.#options,
        subject: 'The import',
        memory: memoryLimit(IMPORT_MEMORY_MB),
      });
      this.#processes.importer = importer;
      return importer.call('import', input).finally(() => importer.end());
    });
  }

  /** Lets the subprocesses close what they opened for a version that serves no longer. */
  retire({ name, version, checksum }: VersionId): void {
    for (const child of [this.#processes.shared, this.#processes.exclusive])
      child?.call('retire', { name, version, checksum }).catch(() => {});
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(Object.values(this.#processes).map((child) => child.end()));
  }

  #refuseIfClosed(): void {
    if (this.#closed) throw new ScorelineError('BUSY', 'The API is shutting down.');
  }

  #process(which: 'shared' | 'exclusive'): Requests {
    this.#refuseIfClosed();
    if (!this.#processes[which]?.alive)
      this.#processes[which] = new Subprocess(new URL('./request-process', import.meta.url), {
        ...this.#options,
        answer: (question: TableQuestion) => answerLookup(this.#tables.context, question),
      });
    return this.#processes[which];
  }

  async #predict(which: 'shared' | 'exclusive', served: CachedModel, sent: PredictInput['sent']): Promise<Buffer> {
    const { name, version, checksum } = served;
    const bound = this.#tables.names;
    for (let artifact: Uint8Array | undefined; ; artifact = await this.#artifactOf(served)) {
      const reply = await this.#process(which).call('predict', { name, version, checksum, artifact, bound, sent });
      if (reply) return reply;
    }
  }

  /** Saving a model again is slow, so that is kept for when the registry is away or has lost the version. */
  #artifactOf(served: CachedModel): Promise<Uint8Array> {
    const { name, version, checksum, model } = served;
    const fetch = async (): Promise<Uint8Array> => {
      const stored = await this.#registry.load({ name, version }).catch(() => undefined);
      return stored?.checksum === checksum ? stored.artifact : model.toBytes();
    };
    const artifact = this.#artifacts.get(served) ?? fetch().finally(() => this.#artifacts.delete(served));
    this.#artifacts.set(served, artifact);
    return artifact;
  }
}

/** The rows of a body this large are parsed in a subprocess. */
export const isLarge = (bytes: number): boolean => bytes > QUICK.bytes;
