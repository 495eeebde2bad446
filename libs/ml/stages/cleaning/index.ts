import type { Stage } from '../../stage.ts';

export const cleaningStages: readonly Stage[] = [];
