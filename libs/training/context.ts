export interface TrainContext {
  /** The folder that the spec's paths are relative to. */
  readonly baseDir?: string;
  readonly signal?: AbortSignal;
  /** `share` runs from 0 to 1 within each step. */
  progress?(step: string, share: number): void;
  note?(message: string): void;
  warn?(message: string): void;
  /** Where a stage was written, for errors. */
  locateStage?(index: number): string;
}
