import type { Stage } from '../../stage.ts';
import { dropNull } from './drop-null.ts';
import { fillNull } from './fill-null.ts';
import { rename } from './rename.ts';

export const cleaningStages: readonly Stage[] = [rename, fillNull, dropNull];
