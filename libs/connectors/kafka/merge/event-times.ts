import { backoff, type Logger, messageOf, pause, ScorelineError, Throttle } from '../../../core/index.ts';
import { KAFKA_LIMITS } from '../../../kafka/index.ts';
import type { EventTimes } from '../../log.ts';
import type { KafkaBatch } from '../batch.ts';

const RETRY_MS = { first: 50, max: 2000 };
const WARN_EVERY_MS = 15_000;

/**
 * The records' event times or, without `eventTimes`, their Kafka timestamps. Decoding may need the Schema Registry,
 * whose outages are waited out as Kafka's are.
 */
export async function timesOf(
  batch: KafkaBatch,
  eventTimes: EventTimes | undefined,
  logger: Logger,
  signal: AbortSignal,
): Promise<Float64Array> {
  // A producer may send no time, which Kafka stores as -1.
  if (!eventTimes)
    return batch.timestamps.includes(-1)
      ? batch.timestamps.map((time) => (time === -1 ? Number.NaN : time))
      : batch.timestamps;
  const deadline = performance.now() + KAFKA_LIMITS.stall.max * 1000;
  const warnings = new Throttle(WARN_EVERY_MS);
  for (let attempt = 0; ; attempt++) {
    try {
      return await eventTimes(batch);
    } catch (error) {
      if (!(error instanceof ScorelineError && error.retriable) || performance.now() > deadline) throw error;
      if (warnings.allows()) logger.warn({}, `Cannot read the records' times, and will try again: ${messageOf(error)}`);
      await pause(backoff(attempt, RETRY_MS.first, RETRY_MS.max), signal);
      if (signal.aborted) throw error;
    }
  }
}
