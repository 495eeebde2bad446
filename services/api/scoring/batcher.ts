import { hasCode } from '../../../libs/core/index.ts';
import { Verdicts } from '../../../libs/frame/index.ts';

/** More rows than this gain nothing by being scored together. */
const BATCH_ROWS = 1024;

/** The result of a whole batch, and where in it one request's rows start. */
export interface BatchSlice<Result> {
  readonly result: Result;
  readonly verdicts: Verdicts;
  readonly first: number;
}

interface Waiting<Part, Result> {
  readonly part: Part;
  resolve(slice: BatchSlice<Result>): void;
  reject(error: unknown): void;
}

type Score<Model, Part, Result> = (model: Model, parts: readonly Part[], verdicts: Verdicts) => Promise<Result>;

/**
 * Scores as one frame the requests for a model that are read in one turn of the event loop. Setting up a frame costs
 * far more than a row does, so under load most of that work is saved. There is no timer: a lone request does not wait.
 */
export class Batcher<Model, Part extends { readonly rows: number }, Result> {
  readonly #score: Score<Model, Part, Result>;
  readonly #open = new Map<Model, { rows: number; readonly requests: Waiting<Part, Result>[] }>();

  constructor(score: Score<Model, Part, Result>) {
    this.#score = score;
  }

  add(model: Model, part: Part): Promise<BatchSlice<Result>> {
    return new Promise((resolve, reject) => {
      const open = this.#open.get(model);
      if (open && open.rows + part.rows <= BATCH_ROWS) {
        open.rows += part.rows;
        open.requests.push({ part, resolve, reject });
        return;
      }
      const batch = { rows: part.rows, requests: [{ part, resolve, reject }] };
      this.#open.set(model, batch);
      setImmediate(() => {
        if (this.#open.get(model) === batch) this.#open.delete(model);
        void this.#run(model, batch.requests, batch.rows);
      });
    });
  }

  async #run(model: Model, requests: readonly Waiting<Part, Result>[], rows: number): Promise<void> {
    try {
      const verdicts = new Verdicts(rows);
      const parts = requests.map(({ part }) => part);
      const result = await this.#score(model, parts, verdicts);
      let first = 0;
      for (const { part, resolve } of requests) {
        resolve({ result, verdicts, first });
        first += part.rows;
      }
    } catch (error) {
      // One caller's request must not fail another's. An outage is no caller's fault, and would only be met again.
      if (requests.length === 1 || hasCode(error, 'TABLE_UNAVAILABLE', 'MODEL_SERVER_UNAVAILABLE', 'SERVER_REFUSED'))
        for (const { reject } of requests) reject(error);
      else for (const request of requests) void this.#run(model, [request], request.part.rows);
    }
  }
}
