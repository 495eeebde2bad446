/* What each version gives for its own share of a batch, put together for the whole. */
import type { NumberColumn, TextColumn, Verdicts } from '../../frame/index.ts';
import { type Explain, explainRows, explanationColumn } from '../../models/index.ts';
import type { Scored } from './score.ts';

/** Each row's `_score`. Undefined if the model has none. */
export function scoreOf({ shares, verdicts }: Scored): NumberColumn | undefined {
  const values = new Float64Array(verdicts.length);
  for (const { serving, scores, rows } of shares) {
    const own = serving.model.scoreOf(scores);
    if (!own || !rows) return own;
    for (const [at, row] of rows.entries()) values[row] = own.values[at];
  }
  return { type: 'double', values };
}

/** Each row that is live in `wanted` is explained by the version that scored it. */
export function explanationsOf({ shares }: Scored, wanted: Verdicts, explain: Explain): TextColumn {
  const parts = shares.map(({ serving: { explainer }, frame, rows }) => {
    if (!explainer) throw new Error('The version was loaded with no explainer');
    const own = (rows ? wanted.take(rows) : wanted).liveRows();
    return { rows: rows ? own.map((at) => rows[at]) : own, texts: explainRows(explainer, frame, own, explain) };
  });
  const rows = Int32Array.from(parts.flatMap((part) => [...part.rows]));
  return explanationColumn(
    parts.flatMap(({ texts }) => texts),
    rows,
    wanted.length,
  );
}
