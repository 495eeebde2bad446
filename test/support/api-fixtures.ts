import { fromRows } from '../../dist/libs/frame/index.js';
import { checkSpec } from '../../dist/libs/spec/index.js';
import { fitFrame } from '../../dist/libs/training/fit.js';
import { pipelineSpecSchema } from '../../dist/libs/training/spec.js';

export const range = (length: number) => Array.from({ length }, (_, index) => index);

const assemble = (inputCols: string[]) => ({ type: 'VectorAssembler', inputCols, outputCol: 'features' });

export const lineStages = (inputs = ['x']) => [assemble(inputs), { type: 'LinearRegression', labelCol: 'y' }];

/** y = 2x + 1, beside a column that says nothing of y. */
export const LINE_CSV = `x,noise,y\n${range(60)
  .map((x) => `${x},${(x * 7) % 5},${2 * x + 1}\n`)
  .join('')}`;

export async function train(stages: object[], rows: object[]) {
  const spec = checkSpec({ name: 'fixture', stages, split: { test: 0 } }, pipelineSpecSchema);
  return (await fitFrame(spec, fromRows(rows))).model;
}

/** Predicts slope × x + 1. */
export function line(slope: number, inputs = ['x']) {
  const rows = range(10).map((step) => ({ x: step + 0.5, z: (step % 3) + 0.5, y: slope * (step + 0.5) + 1 }));
  return train(lineStages(inputs), rows);
}

const HOUR = 'PARTITION BY card ORDER BY at RANGE INTERVAL 1 HOUR PRECEDING';

export const payment = (card: unknown, minute: number, amount: unknown) => ({
  card,
  at: new Date(Date.UTC(2024, 0, 1, 0, minute)).toISOString(),
  amount,
});

/** Predicts what the card has spent in the last hour, plus 1,000 for each payment in it, plus half of this amount. */
export function spending(names = ['spent', 'payments']) {
  const [spent, payments] = names;
  const columns = {
    half: 'amount / 2',
    [spent]: `sum(amount) OVER (${HOUR})`,
    [payments]: `count(*) OVER (${HOUR})`,
    y: `half + ${spent} + 1000 * ${payments}`,
  };
  const stages = [
    { type: 'Filter', condition: 'amount >= 0' },
    { type: 'WithColumn', columns },
    { type: 'FillNull', value: 0, columns: [spent] },
    ...lineStages(['half', ...names]),
  ];
  return train(
    stages,
    range(40).map((row) => payment(`c${row % 3}`, row * row, ((row * 7) % 11) + 0.5)),
  );
}

/** Predicts "high" where x is at least `cut`, and otherwise "low". */
export function threshold(cut: number, stringOrderType = 'alphabetAsc') {
  const stages = [
    { type: 'StringIndexer', inputCol: 'size', outputCol: 'label', stringOrderType },
    assemble(['x']),
    { type: 'DecisionTreeClassifier' },
  ];
  return train(
    stages,
    range(20).map((x) => ({ x: x + 0.25, size: x >= cut ? 'high' : 'low' })),
  );
}

/** An XGBoost model file with one split: a margin of -1 where x < 0.5, and otherwise 2. */
export function stump(changes: object = {}): string {
  const tree = {
    id: 0,
    tree_param: { num_nodes: '3', num_feature: '1', num_deleted: '0', size_leaf_vector: '1' },
    left_children: [1, -1, -1],
    right_children: [2, -1, -1],
    parents: [2147483647, 0, 0],
    split_indices: [0, 0, 0],
    split_conditions: [0.5, -1, 2],
    split_type: [0, 0, 0],
    default_left: [1, 0, 0],
    base_weights: [0, -1, 2],
    loss_changes: [1, 0, 0],
    sum_hessian: [2, 1, 1],
    categories: [],
    categories_nodes: [],
    categories_segments: [],
    categories_sizes: [],
    ...changes,
  };
  const model = { gbtree_model_param: { num_trees: '1', num_parallel_tree: '1' }, tree_info: [0], trees: [tree] };
  const learner = {
    attributes: {},
    feature_names: ['x'],
    feature_types: ['float'],
    gradient_booster: { name: 'gbtree', model },
    learner_model_param: { base_score: '5E-1', num_class: '0', num_feature: '1', num_target: '1' },
    objective: { name: 'binary:logistic', reg_loss_param: { scale_pos_weight: '1' } },
  };
  return JSON.stringify({ learner, version: [2, 1, 0] });
}
