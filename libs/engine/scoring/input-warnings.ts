import { every, type Logger, messageOf, printable, quote } from '../../core/index.ts';
import type { InputProblem, InputWatch } from '../../monitor/index.ts';
import type { BatchDecoder } from '../batch-decoder.ts';
import type { Scored } from './score.ts';

/** On a timer, since the last records of a slow topic may be followed by none. */
const SETTLE_MS = 1000;

/** Shows committed batches to the watches of a stream's versions, and logs each problem as it begins and as it ends. */
export class InputWarnings {
  readonly #watches: () => readonly InputWatch[];
  readonly #logger: Logger;
  readonly #ending = new AbortController();
  readonly #logged = new WeakMap<InputWatch, Map<string, InputProblem | undefined>>();
  /** Resolves when the watches have the keys of the batches so far. */
  #observing: Promise<unknown> = Promise.resolve();

  constructor(watches: () => readonly InputWatch[], logger: Logger) {
    this.#watches = watches;
    this.#logger = logger;
    void every(SETTLE_MS, this.#ending.signal, () => this.#settle(false));
  }

  observe(input: BatchDecoder, { shares }: Scored): void {
    const everyField = async () => (await input.decode(undefined)).frame;
    for (const share of shares) {
      const observed = share.serving.inputs
        .observe(share, everyField)
        .catch((error: unknown) => this.#logger.warn({}, `Cannot watch the inputs: ${messageOf(error)}`));
      this.#observing = this.#observing.then(() => observed);
    }
  }

  /** Logs what a run has shown that was too short for the timer. */
  close(): Promise<void> {
    this.#ending.abort();
    return this.#settle(true);
  }

  async #settle(ended: boolean): Promise<void> {
    await this.#observing;
    for (const watch of this.#watches()) {
      watch.settle(ended);
      this.#log(watch);
    }
  }

  #log(watch: InputWatch): void {
    const before = this.#logged.get(watch) ?? new Map<string, InputProblem>();
    const { problems } = watch;
    this.#logged.set(watch, new Map(problems.map(({ input, problem }) => [input, problem])));
    for (const { input, problem, warning } of problems)
      if (before.get(input) !== problem) this.#logger.warn({ input, problem }, printable(warning));
    for (const { input, standing } of watch.tallies)
      if (before.has(input) && !standing)
        this.#logger.info({ input }, printable(`The input ${quote(input)} of ${watch.title} is back to normal`));
  }
}
