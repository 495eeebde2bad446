import type { Stage } from '../../stage.ts';
import { remoteModel } from './remote-model.ts';

export const remoteStages: readonly Stage[] = [remoteModel];
