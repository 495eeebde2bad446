/** Both models are one split: 10 when the second of two features is below 0.5 or missing, and otherwise 20. */

export function xgboostJson({ tree = {}, model = {}, learner = {}, objective = 'reg:squarederror' } = {}): string {
  const stump = {
    left_children: [1, -1, -1],
    right_children: [2, -1, -1],
    split_indices: [1, 0, 0],
    split_conditions: [0.5, 10, 20],
    default_left: [1, 0, 0],
    loss_changes: [1, 0, 0],
    sum_hessian: [4, 1, 3],
    tree_param: {},
  };
  return JSON.stringify({
    version: [2, 1, 0],
    learner: {
      objective: { name: objective },
      learner_model_param: { base_score: '0', num_class: '0', num_feature: '2' },
      gradient_booster: { name: 'gbtree', model: { trees: [{ ...stump, ...tree }], tree_info: [0], ...model } },
      ...learner,
    },
  });
}

export function lightgbmText(changes: Record<string, string> = {}): string {
  const lines = [
    ...['tree', 'max_feature_idx=1', 'objective=regression', 'feature_names=Column_0 Column_1', 'tree_sizes=9', ''],
    ...['Tree=0', 'split_feature=1', 'threshold=0.5', 'decision_type=10', 'left_child=-1', 'right_child=-2'],
    ...['leaf_value=10 20', 'leaf_count=1 3', 'is_linear=0', '', 'end of trees', ''],
  ];
  return lines
    .map((line) => line.replace(/^(\w+)=(.*)/, (_, key, value) => `${key}=${changes[key] ?? value}`))
    .join('\n');
}
