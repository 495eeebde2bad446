/*
 * A server refuses a whole request for one bad row, so the row is found by bisection. But the status does not tell a bad row
 * from a bad server: MLServer answers both a null and a broken model with 500, and both a wrong type and a model that is still
 * loading with 400. Believing it would turn an outage into a topic of dead letters.
 *
 * So a row fails only if the server refuses it alone, between two requests that show the server to be working: it scores a
 * control row, which is one that it has scored before if there is any. A server that scores no row at all is having an outage.
 * What is left is a server that fails at random, which may refuse a good row several times running.
 */
import { backoff, hasCode, pause, quote } from '../../core/index.ts';
import { type Column, Frame, isText, rowRange, type Verdicts, valueAt } from '../../frame/index.ts';
import type { Answer, ModelServer, RemoteParams } from '../../ml/index.ts';
import { Client, Refusal } from './client.ts';

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
/** How often a row must be refused alone before it fails. The server is checked in between, so one outage cannot do that. */
const REFUSALS = { plain: 2, doubtful: 4 };
/** The rows of a batch that are tried as the control, when the server has not scored one yet. */
const CANDIDATES = 8;
/** Keeps the text of a request with wide vectors small while it is written. Its bytes are checked afterwards. */
const REQUEST_VALUES = 200_000;

/** One call's progress, which outlasts its retries. */
interface Work {
  readonly frame: Frame;
  readonly verdicts: Verdicts;
  readonly answers: (Answer | undefined)[];
  readonly signal: AbortSignal;
}

const isInfinite = (value: unknown): boolean =>
  value === Number.POSITIVE_INFINITY || value === Number.NEGATIVE_INFINITY;

/** JSON cannot hold them. */
function failInfinities(frame: Frame, verdicts: Verdicts): void {
  for (const [name, column] of frame.columns) {
    if (isText(column)) continue;
    const parts = column.type === 'vector' ? column.parts : [column];
    if (!parts.some(({ values }) => values?.some(isInfinite))) continue;
    for (let row = 0; row < frame.length; row++)
      if ([valueAt(column, row)].flat().some(isInfinite))
        verdicts.fail(row, 'INVALID_VALUE', `${quote(name)} is infinite, which cannot be sent to a model server`);
  }
}

/** Rows of zeros, with the row's own texts and with empty ones: the last resort when a batch holds only bad rows. */
function madeUpRows(row: Frame): Frame[] {
  const zeroed = (column: Column, keepsText: boolean): Column => {
    if (isText(column)) return keepsText ? column : { type: 'string', codes: Int32Array.of(0), dictionary: [''] };
    if (column.type !== 'vector') return { type: column.type, values: Float64Array.of(0) };
    return { ...column, parts: [{ kind: 'oneHot', name: '', width: column.width, slots: Int32Array.of(-1) }] };
  };
  const choices = row.columns.some(([, column]) => isText(column)) ? [true, false] : [true];
  return choices.map(
    (keepsText) =>
      new Frame(
        1,
        row.columns.map(([name, column]) => [name, zeroed(column, keepsText)]),
      ),
  );
}

/** Chosen at random, so that another attempt tries other rows. */
function candidatesIn(rows: Int32Array): Int32Array {
  if (rows.length <= CANDIDATES) return rows;
  const step = rows.length / CANDIDATES;
  return rowRange(0, CANDIDATES).map((index) => rows[Math.floor((index + Math.random()) * step)]);
}

/** Does each task, a few at a time. After an error no more start, and it is thrown once the others have ended. */
async function inParallel<T>(tasks: readonly T[], width: number, run: (task: T) => Promise<void>): Promise<void> {
  const errors: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < tasks.length && errors.length === 0) await run(tasks[next++]).catch((error) => errors.push(error));
  };
  await Promise.all(Array.from({ length: Math.min(width, tasks.length) }, work));
  if (errors.length > 0) throw errors[0];
}

const halves = (rows: Int32Array): Int32Array[] => [
  rows.subarray(0, rows.length >> 1),
  rows.subarray(rows.length >> 1),
];

/** Gets a batch's predictions: in parts, with retries, and around the rows that the server refuses. */
export class RemoteServer implements ModelServer {
  readonly #params: RemoteParams;
  readonly #client: Client;
  #control: Frame | undefined;

  constructor(params: RemoteParams, env: NodeJS.ProcessEnv) {
    this.#params = params;
    this.#client = new Client(params, env);
  }

  async predict(frame: Frame, verdicts: Verdicts, signal: AbortSignal): Promise<(Answer | undefined)[]> {
    failInfinities(frame, verdicts);
    const work: Work = { frame, verdicts, signal, answers: Array.from({ length: frame.length }) };
    const unanswered = (): Int32Array => verdicts.liveRows().filter((row) => !work.answers[row]);
    for (let [rows, failures] = [unanswered(), 0]; rows.length > 0; ) {
      try {
        await this.#attempt(work, rows);
        break;
      } catch (error) {
        const left = unanswered();
        // A large batch has many requests, and is not given up while some of them succeed.
        if (left.length < rows.length) [rows, failures] = [left, 0];
        if (!hasCode(error, 'MODEL_SERVER_UNAVAILABLE') || failures === this.#params.retries) throw error;
        await pause(backoff(failures++, FIRST_RETRY_MS, MAX_RETRY_MS), signal);
        signal.throwIfAborted();
      }
    }
    return work.answers;
  }

  close(): void {
    this.#client.close();
  }

  async #attempt(work: Work, rows: Int32Array): Promise<void> {
    const width = work.frame.columns.reduce(
      (sum, [, column]) => sum + (column.type === 'vector' ? column.width : 1),
      0,
    );
    const size = Math.max(1, Math.min(this.#params.batchSize, Math.floor(REQUEST_VALUES / width)));
    const parts = Array.from({ length: Math.ceil(rows.length / size) }, (_, at) =>
      rows.subarray(at * size, (at + 1) * size),
    );
    let refused = await this.#send(work, parts);
    if (refused.size > 0 && !this.#control && (await this.#client.adapt(work.frame.slice(0, 1), work.signal)))
      refused = await this.#send(work, [...refused.keys()]);
    if (refused.size === 0) return;

    const [firstRefusal] = refused.values();
    await this.#requireWorking(work, rows, firstRefusal);
    await this.#bisect(work, refused);
  }

  /** Each round halves the parts that are still refused. A single row is sent again as it is, until it is surely bad. */
  async #bisect(work: Work, parts: ReadonlyMap<Int32Array, Refusal>): Promise<void> {
    const timesRefused = new Map<number, number>();
    for (let left = [...parts.keys()]; left.length > 0; ) {
      const refused = await this.#send(
        work,
        left.flatMap((part) => (part.length > 1 ? halves(part) : [part])),
      );
      const [firstRefusal] = refused.values();
      if (firstRefusal) await this.#requireWorking(work, new Int32Array(), firstRefusal);
      left = [];
      for (const [part, { code, reason, doubtful }] of refused) {
        const times = part.length > 1 ? 0 : (timesRefused.get(part[0]) ?? 0) + 1;
        timesRefused.set(part[0], times);
        if (times < REFUSALS[doubtful ? 'doubtful' : 'plain']) left.push(part);
        else work.verdicts.fail(part[0], code, `The model server refused the row (${reason})`);
      }
    }
  }

  /** Keeps the answers, and gives the parts that have none. */
  async #send({ frame, answers, signal }: Work, parts: readonly Int32Array[]): Promise<Map<Int32Array, Refusal>> {
    const refused = new Map<Int32Array, Refusal>();
    await inParallel(parts, this.#params.concurrency, async (part) => {
      const outcome = await this.#client.predict(frame.take(part), signal);
      if (outcome instanceof Refusal) return void refused.set(part, outcome);
      for (const [place, answer] of outcome.entries()) {
        if (answer instanceof Refusal) refused.set(part.subarray(place, place + 1), answer);
        else answers[part[place]] = answer;
      }
      const scored = outcome.findIndex((answer) => !(answer instanceof Refusal));
      if (scored >= 0) this.#control ??= frame.take(part.subarray(scored, scored + 1));
    });
    return refused;
  }

  /** Throws unless the server scores a row now: the control, one of `rows`, or a row that is made up. */
  async #requireWorking({ frame, signal }: Work, rows: Int32Array, refusal: Refusal): Promise<void> {
    const own = Array.from(candidatesIn(rows), (row) => frame.slice(row, row + 1));
    const candidates = this.#control ? [this.#control, ...own] : [...own, ...madeUpRows(own[0] ?? frame.slice(0, 1))];
    for (const candidate of candidates) {
      const outcome = await this.#client.predict(candidate, signal);
      if (outcome instanceof Refusal || outcome[0] instanceof Refusal) continue;
      this.#control = candidate;
      return;
    }
    // The server may come back with a model that takes its inputs in another form.
    await this.#client.adapt(candidates[0], signal);
    throw this.#client.unavailable(
      `refuses every row (${refusal.reason}). Check its log, and that inputCols fit its model`,
    );
  }
}
