import { counted, formatTable, quote, ScorelineError } from '../../libs/core/index.ts';
import { readData } from '../../libs/formats/index.ts';
import { isScalar } from '../../libs/frame/index.ts';
import { type Correlation, type CorrelationMethod, correlate, summarize } from '../../libs/ml/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { type OutputFlags, reporting } from './output.ts';

interface Flags extends OutputFlags {
  readonly corr?: CorrelationMethod;
}

function correlationTable({ method, columns, matrix }: Correlation): string {
  const rows = matrix.map((row, index) => [columns[index], ...row.map((value) => value?.toFixed(2).padStart(5))]);
  return formatTable([method, ...columns], rows);
}

export function describe(path: string, flags: Flags): Promise<void> {
  return reporting(flags, async (reporter) => {
    const { frame } = await readData({ path, ...(await dataOptionsOf(flags)) }, reporter);
    const columns = frame.columns.map(([name, column]) => {
      if (isScalar(column)) return summarize(name, column);
      throw new ScorelineError('UNSUPPORTED', `${quote(name)} is a ${column.type} column, which cannot be described.`);
    });
    const correlation = flags.corr && correlate(frame, flags.corr);
    const table = formatTable(
      ['column', 'type', 'nulls', 'distinct', 'min', 'max', 'mean', 'stddev', 'commonest'],
      columns.map(({ name, type, nulls, distinct, min, max, mean, stddev, top }) => [
        name,
        type,
        nulls,
        distinct,
        min,
        max,
        mean,
        stddev,
        top,
      ]),
    );
    const size = `${counted(frame.length, 'row')}, ${counted(columns.length, 'column')}\n`;
    return {
      json: { rows: frame.length, columns, correlation },
      text: [size, table, correlation ? correlationTable(correlation) : ''].join('\n'),
    };
  });
}
