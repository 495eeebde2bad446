import type { Forest } from '../forest.ts';
import { validateForest } from '../validate.ts';
import { GeneralKernel } from './general.ts';
import type { Kernel } from './kernel.ts';
import { lowerForest } from './lower.ts';

export function forestScorer(forest: Forest): Kernel {
  validateForest(forest);
  return new GeneralKernel(lowerForest(forest));
}
