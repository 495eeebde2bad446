import { join } from 'node:path';
import { EXPRESSIONS } from './expressions.ts';
import { DOCUMENT_EXPRESSIONS, documentTable, NESTED_EXPRESSIONS } from './nested.ts';
import { PIPELINES } from './pipelines.ts';
import { awkwardTable, blobTable, clusteredTable, mixedTable, regressedTable, scoredTable } from './tables.ts';

/** Questions on generated tables. Spark's answers to them are recorded, so that they are checked without Spark too. */
export const GENERATED = {
  tables: {
    awkward: awkwardTable(27),
    documents: documentTable(),
    mixed: mixedTable(120, 1),
    novel: mixedTable(20, 2, true),
    blobs: blobTable(60, 3),
    scattered: {
      types: { x: 'double', y: 'double' },
      rows: mixedTable(60, 4).rows.map(({ x, y }) => ({ x: 40 * x, y: 40 * y })),
    },
    binary: scoredTable(200, 5, 2),
    three: scoredTable(200, 6, 3),
    regressed: regressedTable(100, 7),
    clustered: clusteredTable(90, 8),
  },
  expressions: { awkward: [...EXPRESSIONS, ...NESTED_EXPRESSIONS], documents: DOCUMENT_EXPRESSIONS },
  pipelines: PIPELINES,
  metrics: {
    'two classes': { table: 'binary', task: 'classification', vector: ['p0', 'p1'] },
    'three classes': { table: 'three', task: 'classification', vector: ['p0', 'p1', 'p2'] },
    regression: { table: 'regressed', task: 'regression', vector: ['label'] },
    silhouette: { table: 'clustered', task: 'clustering', vector: ['x', 'y'] },
    'cosine silhouette': { table: 'clustered', task: 'clustering', vector: ['x', 'y'], distanceMeasure: 'cosine' },
  },
  correlations: Object.fromEntries(
    ['pearson', 'spearman'].map((method) => [
      method,
      { table: 'mixed', method, columns: ['x', 'y', 'wide', 'level', 'target', 'constant'] },
    ]),
  ),
};

export const RECORDING = join(import.meta.dirname, 'recorded/answers.json');
