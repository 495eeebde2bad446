/* What `train` with no spec writes in its spec about classes: a stratified split and, for two, a threshold. */
import { type Frame, isScalar } from '../frame/index.ts';
import { countCategories, defaultPositive, labelMatcher, speltPositive } from '../ml/index.ts';
import type { DecisionSpec } from './threshold.ts';

/** For a positive class with more of the rows than this, the best F1 would cost accuracy, and gain little. */
const RARE_SHARE = 0.3;

export interface AutoDecision {
  /** For `split`, unless that goes by time or by group. */
  readonly stratify?: string;
  /** The spec's own keys. */
  readonly keys: DecisionSpec;
}

/** `asked` is what the user gave, which is kept. */
export function chooseDecision(frame: Frame, label: string, task: string, asked: DecisionSpec): AutoDecision {
  const given = {
    ...(asked.positiveClass !== undefined && { positiveClass: asked.positiveClass }),
    ...(asked.threshold !== undefined && { threshold: asked.threshold }),
  };
  const column = frame.column(label);
  if (task !== 'classification' || !isScalar(column)) return { keys: given };
  const counts = new Map([...countCategories(column)].sort(([a], [b]) => (a < b ? -1 : 1)));
  const [classes, sizes] = [[...counts.keys()], [...counts.values()]];
  const stratify = sizes.filter((size) => size === 1).length < frame.length / 10 ? label : undefined;
  if (classes.length !== 2) return { stratify, keys: given };

  const named = labelMatcher(classes.map((name) => [name]))(String(asked.positiveClass));
  const positive = (asked.positiveClass === undefined ? undefined : named) ?? defaultPositive(classes, sizes);
  return {
    stratify,
    keys: {
      // It is written down, so that other data cannot make the other class the positive one.
      ...(speltPositive(classes) === undefined && { positiveClass: classes[positive] }),
      threshold: sizes[positive] < RARE_SHARE * (sizes[0] + sizes[1]) ? { maximize: 'f1' } : 0.5,
      ...given,
    },
  };
}
