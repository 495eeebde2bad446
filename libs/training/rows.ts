import type { Frame, Verdicts } from '../frame/index.ts';

/** Rows with the hidden columns of the model's windows and lookups, and what became of them on the way. */
export interface Rows {
  readonly frame: Frame;
  readonly verdicts: Verdicts;
}

export const liveOf = ({ frame, verdicts }: Rows): Frame =>
  verdicts.live === frame.length ? frame : frame.take(verdicts.liveRows());

export const takeRows = ({ frame, verdicts }: Rows, rows: Int32Array): Rows => ({
  frame: frame.take(rows),
  verdicts: verdicts.take(rows),
});
