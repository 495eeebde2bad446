import type { VectorColumn } from '../../../frame/index.ts';
import type { Forest } from '../forest.ts';
import { validateForest } from '../validate.ts';
import { generate } from '../wasm/module.ts';
import { GeneralKernel } from './general.ts';
import type { Kernel } from './kernel.ts';
import { type LoweredForest, lowerForest } from './lower.ts';
import { SimdKernel, suitsSimd } from './simd.ts';
import { compiledWalks } from './walks.ts';

/** Below this, ranking every column costs more than the wide comparisons save. */
const SIMD_MIN_ROWS = 12;
/** Generating a kernel takes as long as walking about this many rows, so a model that scores fewer never pays for it. */
const ROWS_BEFORE_SIMD = 20_000;
/** A WebAssembly memory reserves gigabytes of addresses, so a forest gets one only after this many rows times trees. */
const WALKS_BEFORE_COMPILING = 50_000;
/** The SIMD kernel ranks each slot that it reads in every row, zeros included. Beyond this many, walking is quicker. */
const SIMD_MAX_SPARSE_SLOTS = 64;

const sparseWidth = ({ parts }: VectorColumn): number =>
  parts.reduce((sum, part) => sum + (part.kind === 'sparse' ? part.width : 0), 0);

function walker(forest: LoweredForest): Kernel {
  let kernel: Kernel = new GeneralKernel(forest);
  let walks = 0;
  return {
    sums(features) {
      if (walks <= WALKS_BEFORE_COMPILING) {
        walks += features.length * forest.trees.length;
        if (walks > WALKS_BEFORE_COMPILING) kernel = generate(() => new GeneralKernel(forest, compiledWalks)) ?? kernel;
      }
      return kernel.sums(features);
    },
  };
}

export function forestScorer(forest: Forest): Kernel {
  validateForest(forest);
  const lowered = lowerForest(forest);
  const general = walker(lowered);
  if (!suitsSimd(lowered)) return general;

  let simd: Kernel | undefined;
  let rows = 0;
  return {
    sums(features) {
      if (features.length < SIMD_MIN_ROWS) return general.sums(features);
      if (Math.min(sparseWidth(features), lowered.slots.length) > SIMD_MAX_SPARSE_SLOTS) return general.sums(features);
      rows += features.length;
      if (rows > ROWS_BEFORE_SIMD) simd ??= generate(() => new SimdKernel(lowered)) ?? general;
      return (simd ?? general).sums(features);
    },
  };
}
