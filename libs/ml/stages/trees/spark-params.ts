import { z } from 'zod';
import { seed } from '../shared/index.ts';

/** Spread into the params of each of Spark's tree stages. */
export const treeParams = {
  maxDepth: z.int().min(0).max(30).default(5).describe('The most splits on the way to a leaf.'),
  maxBins: z
    .int()
    .min(2)
    .default(32)
    .describe("The most bins a feature is cut into. It must cover every categorical feature's categories."),
  minInstancesPerNode: z.int().min(1).default(1).describe('The fewest rows that a split may leave on a side.'),
  minWeightFractionPerNode: z
    .number()
    .min(0)
    .lt(0.5)
    .default(0)
    .describe('The least share of the total weight that a split may leave on a side.'),
  minInfoGain: z.number().min(0).default(0).describe('The least drop in impurity that is worth a split.'),
  seed,
};

export const classImpurity = z.enum(['gini', 'entropy']).default('gini').describe('What a split lowers.');
export const variance = z.enum(['variance']).default('variance').describe('What a split lowers.');

const NAMED_SUBSETS = ['auto', 'all', 'sqrt', 'log2', 'onethird'];

function isSubset(strategy: string | number): boolean {
  const text = String(strategy).toLowerCase();
  return NAMED_SUBSETS.includes(text) || /^[1-9]\d*$/.test(text) || (Number(text) > 0 && Number(text) <= 1);
}

export function featureSubsetStrategy(byDefault: 'auto' | 'all') {
  return z
    .union([z.string(), z.number()])
    .refine(isSubset, `must be one of ${NAMED_SUBSETS.join(', ')}, a count, or a share up to 1`)
    .refine((strategy) => strategy !== 1, 'is ambiguous: write "1" for one feature, or "all"')
    .default(byDefault)
    .describe('How many features a node chooses among: `auto`, `all`, `sqrt`, `log2`, `onethird`, a count or a share.');
}

/** Everything rounds up, as in Spark. `auto` is what that strategy stands for in the calling stage. */
export function featuresPerNode(strategy: string | number, width: number, auto: 'all' | 'sqrt' | 'onethird'): number {
  const text = String(strategy).toLowerCase();
  switch (text === 'auto' ? auto : text) {
    case 'all':
      return width;
    case 'sqrt':
      return Math.ceil(Math.sqrt(width));
    case 'log2':
      return Math.max(1, Math.ceil(Math.log2(width)));
    case 'onethird':
      return Math.ceil(width / 3);
    default:
      return /^\d+$/.test(text) ? Number(text) : Math.ceil(Number(text) * width);
  }
}
