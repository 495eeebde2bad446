import { type Logger, Throttle } from '../../../core/index.ts';

const WARN_EVERY_MS = 60_000;
/** The notice outlasts each wait by this much, so that it does not flicker between batches. */
const NOTICE_MS = 10_000;

const QUOTA_OF_REQUEST = new Map([
  ['Produce', 'producer_byte_rate'],
  ['Fetch', 'consumer_byte_rate'],
]);

/** Keeps count of the waits that Kafka's quotas impose, and tells the operator of them. */
export class Throttling {
  /** Waits that overlap count once. */
  totalMs = 0;
  readonly #logger: Logger;
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  #until = Number.NEGATIVE_INFINITY;
  #message = '';

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  get notice(): string | undefined {
    return performance.now() < this.#until + NOTICE_MS ? this.#message : undefined;
  }

  record(request: string, milliseconds: number): void {
    const now = performance.now();
    const until = Math.max(this.#until, now + milliseconds);
    this.totalMs += until - Math.max(now, this.#until);
    this.#until = until;
    const quota = QUOTA_OF_REQUEST.get(request) ?? 'request_percentage';
    this.#message = `Throttled by Kafka, so the stream slows down. To go faster, raise the quota ${quota} of its user, or of the client id scoreline.`;
    if (this.#warnings.allows()) this.#logger.warn({ waitMs: milliseconds }, this.#message);
  }
}
