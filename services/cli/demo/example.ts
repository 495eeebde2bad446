import { join } from 'node:path';
import type { StreamSpecInput } from '../../../libs/engine/index.ts';
import type { Row } from '../../../libs/frame/index.ts';
import type { ModelDetails } from '../../../libs/ml/index.ts';
import { PACKAGE_ROOT } from '../../../libs/process/index.ts';

export const EXAMPLES = join(PACKAGE_ROOT, 'examples');

export const RECORDS_PER_BATCH = 5;

/** A model that `dev` trains, and a stream that it feeds. */
export interface Example {
  /** Of the model, of its spec in the examples' folder, and of its input topic. */
  readonly name: string;
  readonly outputTopic: string;
  /** On Kafka: a second topic, for every score. */
  readonly scoresTopic?: string;
  readonly stream: Pick<StreamSpecInput, 'keep'>;
  /** Which results go to the output topic and the screen, and how. */
  readonly shown?: Pick<StreamSpecInput, 'where' | 'explain'>;
  /** The column that tells records apart, and the one that their Kafka key holds. */
  readonly id: string;
  readonly key: string;
  /** Its stream may replay the files of an earlier run. */
  readonly keepsHistory: boolean;
  /** Puts the spec's files in the data folder, unless they are there. */
  writeData(dataDir: string): Promise<void>;
  /** What it was trained on and how it did, to follow "Trained name/1 on". */
  describe(details: ModelDetails): string;
  /** Records to send, without end. */
  batches(dataDir: string): AsyncIterable<readonly Row[]>;
}

export const streamNameOf = ({ name }: Example): string => `${name}-live`;
