import type { Stage } from '../../stage.ts';
import { bisectingKMeans } from './bisecting-k-means.ts';
import { kMeans } from './k-means.ts';
import { streamingKMeans } from './streaming-k-means.ts';

export const clusteringStages: readonly Stage[] = [kMeans, streamingKMeans, bisectingKMeans];
