import type { PredictResult } from '../../api/routes/predict.ts';
import { shareBar } from '../charts.ts';
import { cell, percent } from '../format.ts';
import { type Child, card, empty, soft, type TableColumn, table } from '../parts.ts';
import { h } from '../preact.ts';

type Row = Readonly<Record<string, unknown>>;

function columnsOf<Item>(items: readonly Item[], rowOf: (item: Item) => Row): TableColumn<Item>[] {
  const rows = items.map(rowOf);
  return [...new Set(rows.flatMap(Object.keys))].map((name) => ({
    title: name,
    numeric: rows.some((row) => typeof row[name] === 'number'),
    cell: (item) => cell(rowOf(item)[name]),
  }));
}

function confidence({ prediction = 0, probability }: PredictResult): Child {
  const share = probability?.[prediction];
  return share !== undefined && h('div', { class: 'meter' }, shareBar([share]), soft(percent(share)));
}

function predictionTable(results: readonly PredictResult[]): Child {
  return table(results, [
    { title: 'Record', cell: ({ id }) => h('code', {}, id) },
    { title: 'Version', cell: ({ model, version }) => `${model}/${version}` },
    { title: 'Prediction', cell: (result) => h('strong', {}, cell(result.predictedLabel ?? result.prediction)) },
    ...(results.some(({ probability }) => probability) ? [{ title: 'Probability', cell: confidence }] : []),
    ...columnsOf(results, ({ values = {} }) => values),
  ]);
}

/** A stream with a `select` or an `aggregate` gives flat rows, which are shown as they are. */
export function recentResults(rows: readonly Row[]): Child {
  const isPrediction = (row: Row): row is Row & PredictResult =>
    ['id', 'model', 'version', 'prediction'].every((name) => name in row) &&
    Object.keys(row).every((name) => /^(id|model|version|prediction|predictedLabel|probability|values)$/.test(name));
  const body = rows.every(isPrediction)
    ? predictionTable(rows)
    : table(
        rows,
        columnsOf(rows, (row) => row),
      );
  return card('Recent results', 'a sample, newest first', rows.length > 0 ? body : empty('None yet.'));
}
