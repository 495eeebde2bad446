import type { Offsets, Replay, ReplayOptions } from '../../log.ts';
import type { KafkaBatch } from '../batch.ts';
import { type Bookmark, SpanTracker } from '../spans.ts';
import { planReplay, type ReplayPlan } from './plan.ts';
import { readMerged } from './read.ts';
import { type ReplaySource, ReplayTask } from './task.ts';

export async function replay(source: ReplaySource, options: ReplayOptions): Promise<Replay<KafkaBatch>> {
  const planning = new ReplayTask(source.cluster, options.signal);
  const plan = await planning.run(planReplay(source, { ...options, signal: planning.signal }));
  return {
    records: plan.reads.reduce((sum, { start, until }) => sum + until - start.offset, 0),
    truncated: plan.truncated,
    batches: batchesWithSpans(source, plan, options),
  };
}

async function* batchesWithSpans(
  source: ReplaySource,
  { reads, truncated }: ReplayPlan,
  { to, eventTimes, signal }: ReplayOptions,
): AsyncGenerator<KafkaBatch> {
  const spans = new SpanTracker(reads.map(({ start }) => start));
  // An origin with nothing to read stands at `to` throughout.
  const offsetsAt = (bookmark: Bookmark): Offsets => ({ ...to, ...bookmark.offsets() });
  for await (const batch of readMerged(source, reads, { eventTimes, truncated, signal })) {
    const bookmarks = spans.advance(batch);
    if (!bookmarks) continue;
    batch.span = () => ({
      before: offsetsAt(bookmarks.before),
      after: offsetsAt(bookmarks.after),
      isVoid: () => false,
    });
    yield batch;
  }
}
