import type { Stage } from '../../stage.ts';

export const treeStages: readonly Stage[] = [];
