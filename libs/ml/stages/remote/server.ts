import type { Frame, Verdicts } from '../../../frame/index.ts';
import { Runtime } from '../../inference.ts';
import type { RemoteParams } from './params.ts';

/** What the server gave for one row. It is never empty. */
export type Answer = readonly (number | string | boolean)[];

export interface ModelServer {
  /** An answer for each row, except for those that the server refuses, which are marked in `verdicts`. */
  predict(frame: Frame, verdicts: Verdicts, signal: AbortSignal): Promise<readonly (Answer | undefined)[]>;
  close(): void;
}

/** Opening reads the connection's settings, and sends nothing. */
export const MODEL_SERVERS = new Runtime<{ open(params: RemoteParams): ModelServer }>('model server');
