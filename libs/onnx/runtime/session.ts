import { describeLimit, type Failure, failureOf, ScorelineError } from '../../core/index.ts';
import { readModel } from '../format/model.ts';
import { refuseUnsupportedParts } from '../format/refusals.ts';
import { ONNX_LIMITS } from '../limits.ts';
import { padded } from './batches.ts';
import type { Results } from './messages.ts';
import { type Runtime, sharedRuntime } from './runtime.ts';
import { allocate, copyInto, type Layout, type Rows, sizeOf, sliceRows, type Values } from './tensors.ts';
import { RuntimeStopped } from './worker.ts';

const FIRST_ROWS_PER_CALL = 64;
const MAX_ROWS_PER_CALL = 4096;
const MAX_VALUES_PER_CALL = 2 ** 20;
/** Calls are kept to about this long, so that other models get their turns and a slow model stays far from the time limit. */
const CALL_MS = 200;

let lastId = 0;

/** A model in the runtime. It is loaded by its first use. */
export class Session {
  readonly #id = ++lastId;
  readonly #model: Uint8Array;
  readonly #runtime: Runtime;
  #rowsPerCall = FIRST_ROWS_PER_CALL;
  /** Lowered each time that rows are too much for the runtime together, and none is alone. */
  #maxRowsPerCall = MAX_ROWS_PER_CALL;

  /** The model is checked here, since a saved model may come from anywhere. */
  constructor(model: Uint8Array, runtime?: Runtime) {
    const read = readModel(model);
    refuseUnsupportedParts(read);
    this.#model = model;
    this.#runtime = runtime ?? sharedRuntime(read);
  }

  load(): Promise<void> {
    return this.#runtime.use(this.#id, this.#model, async () => {});
  }

  close(): void {
    this.#runtime.release(this.#id);
  }

  /** Runs the graph once, on a padded batch, and gives its outputs whatever their sizes. Throws a `Refusal` if the runtime does. */
  trial(layout: Layout, rows: Rows): Promise<readonly Values[]> {
    return this.#runtime.use(this.#id, this.#model, (worker) =>
      worker.call('trial', { session: this.#id, layout, rows: padded(layout, rows) }, this.#runtime.runSeconds),
    );
  }

  /**
   * A row fails alone if the runtime refuses it, or if it takes too much time or memory. Each row of the second kind costs
   * a new thread, so several of them running are taken for the model's fault, and thrown.
   */
  async score(layout: Layout, rows: Rows, signal?: AbortSignal): Promise<Results> {
    const outputs = layout.outputs.map(({ type, width }) => allocate(type, rows.count * width));
    const failures: [number, Failure][] = [];

    const attempt = async (start: number, end: number): Promise<RuntimeStopped | undefined> => {
      signal?.throwIfAborted();
      try {
        const found = await this.#call(layout, sliceRows(layout, rows, start, end));
        for (const [at, { width }] of layout.outputs.entries()) copyInto(outputs[at], found.outputs[at], start * width);
        for (const [row, failure] of found.failures) failures.push([start + row, failure]);
        return undefined;
      } catch (error) {
        if (error instanceof RuntimeStopped) return error;
        throw error;
      }
    };

    let running = 0;
    for (let start = 0, end = 0; start < rows.count; start = end) {
      end = Math.min(start + this.#rowsFor(layout), rows.count);
      if (!(await attempt(start, end))) {
        running = 0;
        continue;
      }
      // Not by halves, where every failed half would cost the time limit and a new thread again.
      let blamed = false;
      for (let row = start; row < end; row++) {
        const stopped = await attempt(row, row + 1);
        running = stopped ? running + 1 : 0;
        if (!stopped) continue;
        if (running > ONNX_LIMITS.stoppedRows.max) {
          const limit = describeLimit(ONNX_LIMITS.stoppedRows);
          throw new ScorelineError(stopped.code, `${stopped.message}. The batch is over the limit of ${limit}`);
        }
        failures.push([row, failureOf(stopped)]);
        blamed = true;
      }
      if (!blamed && end - start > 1) this.#maxRowsPerCall = Math.ceil((end - start) / 2);
    }
    return { outputs, failures };
  }

  #rowsFor({ inputs, outputs, batch }: Layout): number {
    const widths = [...inputs.map(({ shape }) => sizeOf(shape)), ...outputs.map(({ width }) => width)];
    const fitting = MAX_VALUES_PER_CALL / widths.reduce((sum, width) => sum + width);
    const step = typeof batch === 'number' ? batch : 1;
    return step * Math.ceil(Math.min(this.#rowsPerCall, this.#maxRowsPerCall, fitting) / step);
  }

  #call(layout: Layout, rows: Rows): Promise<Results> {
    return this.#runtime.use(this.#id, this.#model, async (worker) => {
      const started = performance.now();
      const results = await worker.call('score', { session: this.#id, layout, rows }, this.#runtime.runSeconds);
      const elapsed = performance.now() - started;
      if (elapsed > 2 * CALL_MS) this.#rowsPerCall = Math.ceil(rows.count / 2);
      else if (elapsed < CALL_MS / 2) this.#rowsPerCall = Math.max(this.#rowsPerCall, 2 * rows.count);
      return results;
    });
  }
}
