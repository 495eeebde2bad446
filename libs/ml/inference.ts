/*
 * Some stages cannot compute their outputs here: a graph runs on ONNX Runtime's thread, and a remote model on its server. Such a
 * stage declares an inference pass, which gives it hidden columns as a lookup does. This library does no I/O, so the pass only
 * says what to open, and the caller's `Sessions` opens it with the runtimes of libs/runtimes.
 */
import { ScorelineError } from '../core/index.ts';
import { Frame, type NamedColumn, Verdicts } from '../frame/index.ts';

/** Names a runtime. `Api` is what the stage needs of it, and what libs/runtimes implements. */
export class Runtime<Api> {
  readonly name: string;
  declare readonly api?: Api;

  constructor(name: string) {
    this.name = name;
  }
}

export interface Runtimes {
  /** Loads the runtime's code on first use, so that other models do not pay for it. */
  get<Api>(runtime: Runtime<Api>): Promise<Api>;
}

/** One stage's model, open in its runtime. While it is idle, it must not keep the process alive. */
export interface Session {
  /**
   * Gives the pass's hidden columns. `frame` has the columns in `from`, and at least one row, and every row is live. A bad row
   * is marked in `verdicts`. An error fails the whole batch, and a stream tries again if it is retriable. Calls may overlap.
   */
  run(frame: Frame, verdicts: Verdicts, signal: AbortSignal): Promise<NamedColumn[]>;
  /** Called once, when no `run` is under way. */
  close(): Promise<void> | void;
}

export interface InferencePass {
  readonly kind: 'inference';
  readonly supplies: readonly string[];
  /** Columns of the stage's input. They may be vectors. */
  readonly from: readonly string[];
  /** The same rows always give the same results, and no other machine takes part. So the self-check can run it. */
  readonly deterministic: boolean;
  /** The runtime computes in float32, so comparisons allow for its rounding. */
  readonly float32?: boolean;
  /**
   * Hidden columns of the right types and widths, for a probe or a batch with no live row. It throws if the frame's columns
   * do not fit the model. Saved self-checks may hold what follows from these values, so they must never change.
   */
  placeholders(frame: Frame): NamedColumn[];
  open(runtimes: Runtimes): Promise<Session>;
}

/**
 * Opens each pass's session on first use, and keeps it until `close`. Whoever serves a version has one of these for it.
 *
 * A batch may have chosen its version just before a swap closed it. So closing never fails a batch: one that is under way
 * finishes first, and one that comes later opens the session again, and closes it behind itself.
 */
export class Sessions {
  readonly #runtimes: Runtimes;
  readonly #signal: AbortSignal;
  readonly #open = new Map<InferencePass, Promise<Session>>();
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;

  /** `signal` ends the waits of runs that are under way, which then throw its reason. */
  constructor(runtimes: Runtimes, signal: AbortSignal = new AbortController().signal) {
    this.#runtimes = runtimes;
    this.#signal = signal;
  }

  /** Opens the sessions now, so that one that cannot be opened is known before any batch depends on it. */
  async open(passes: readonly InferencePass[]): Promise<void> {
    for (const pass of passes) await this.#use(pass, async () => {});
  }

  /** The pass's hidden columns for every row. Only the live rows reach the runtime. */
  async infer(pass: InferencePass, frame: Frame, verdicts: Verdicts): Promise<NamedColumn[]> {
    if (verdicts.live === 0) return pass.placeholders(frame);
    const rows = verdicts.liveRows();
    const whole = rows.length === frame.length;
    const own = new Verdicts(rows.length);
    const input = whole ? frame : frame.take(rows);
    const columns = await this.#use(pass, (session) => session.run(input, own, this.#signal));
    verdicts.adopt(own, (row) => rows[row]);
    if (whole) return columns;
    // The values of a row that is not live mean nothing, so it takes those of the first that is.
    const places = new Int32Array(frame.length);
    for (let place = 0; place < rows.length; place++) places[rows[place]] = place;
    return new Frame(rows.length, columns).take(places).columns;
  }

  /** Resolves when the runs under way have ended, and the sessions are closed. It never throws. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#running);
    await this.#closeIfIdle();
  }

  #use<T>(pass: InferencePass, work: (session: Session) => Promise<T>): Promise<T> {
    const running: Promise<T> = this.#sessionOf(pass)
      .then(work)
      .finally(() => {
        this.#running.delete(running);
        return this.#closed ? this.#closeIfIdle() : undefined;
      });
    this.#running.add(running);
    return running;
  }

  #sessionOf(pass: InferencePass): Promise<Session> {
    const known = this.#open.get(pass);
    if (known) return known;
    const opening = pass.open(this.#runtimes);
    this.#open.set(pass, opening);
    opening.catch(() => this.#open.delete(pass));
    return opening;
  }

  async #closeIfIdle(): Promise<void> {
    if (this.#running.size > 0) return;
    const open = [...this.#open.values()];
    this.#open.clear();
    await Promise.allSettled(open.map(async (session) => (await session).close()));
  }
}

export function cannotWait(): ScorelineError {
  return new ScorelineError('UNSUPPORTED', 'Its results must be waited for, which this caller cannot do');
}
