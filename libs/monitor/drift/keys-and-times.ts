/* New keys and later times are the normal course of a stream, so their values must not count as drift. */
import { type Frame, nameKey } from '../../frame/index.ts';
import { correlate, isHidden, type Model, windowRoles } from '../../ml/index.ts';

/** A feature that follows a numeric time this closely is a time too, as `lag(at)` is. */
const FOLLOWS_TIME = 0.95;

function follows(sample: Frame, feature: string, time: string): boolean {
  const pair = sample.select([feature, time]);
  return Math.abs(correlate(pair, 'pearson').matrix[0]?.[1] ?? 0) >= FOLLOWS_TIME;
}

/** The {@link nameKey} of each column of `sample` that is a time, or that the model uses only as a key. */
export function keysAndTimes({ pipeline }: Model, sample: Frame): Set<string> {
  const { keys, times } = windowRoles(pipeline);
  const sampled = times.filter((name) => sample.find(name));
  const timeLike = sample.names.filter((name) => isHidden(name) && sampled.some((time) => follows(sample, name, time)));
  return new Set([...keys, ...times, ...timeLike].map(nameKey));
}
