import type { Stage } from '../../stage.ts';
import { isolationForest } from './isolation-forest.ts';

export const anomalyStages: readonly Stage[] = [isolationForest];
