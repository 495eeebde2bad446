import type { Limit } from '../../core/index.ts';

export const TREE_LIMITS = {
  size: { max: 20_000_000, of: 'leaf values and listed categories in a tree model' },
  outputs: { max: 10_000, of: 'classes in a tree model' },
  trainingBytes: { max: 4_000_000_000, of: 'bytes of binned features and histograms in tree training' },
} as const satisfies Record<string, Limit>;
