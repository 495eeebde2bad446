import type { Stage } from '../../stage.ts';

export const importedStages: readonly Stage[] = [];
