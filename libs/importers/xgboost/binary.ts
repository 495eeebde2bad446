import { ScorelineError } from '../../core/index.ts';

/** The sizes of XGBoost's structs, which it wrote as they lay in memory. */
const SIZE = { learner: 136, booster: 160, linear: 136, tree: 148, node: 20, statistics: 16 };

const LONGEST_OBJECTIVE = 64;

/** Where the model starts. From 1.0 it has a mark, and a pickle of 1.0 to 1.2 puts the place of its settings first. */
function startOf(bytes: Buffer): number {
  const mark = /^(?:CONFIG-offset:.{8})?(?:binf)?/s.exec(bytes.toString('latin1', 0, 32));
  return mark?.[0].length ?? 0;
}

/** Before 1.0 there is no mark, so the format is known by the names of its objective and its booster. */
export function isXGBoostBinary(bytes: Buffer): boolean {
  const start = startOf(bytes);
  if (start > 0) return true;
  const names = bytes.toString('latin1', SIZE.learner, SIZE.learner + 2 * LONGEST_OBJECTIVE);
  return /^.\0{7}[a-z]+:[a-z]+.\0{7}(?:gbtree|dart|gblinear)/s.test(names);
}

/** Reads the format that `save_model` wrote before JSON, into the shape that the JSON has. */
export function parseXGBoostBinary(bytes: Buffer): unknown {
  let at = startOf(bytes);
  const take = (size: number): Buffer => {
    if (!(size >= 0 && at + size <= bytes.length))
      throw new ScorelineError('BAD_MODEL', `The XGBoost model is damaged or cut short, at byte ${at}`);
    at += size;
    return bytes.subarray(at - size, at);
  };
  const length = (): number => Number(take(8).readBigUInt64LE());
  const text = (): string => take(length()).toString();
  const repeat = <Item>(count: number, read: () => Item): Item[] => {
    const items: Item[] = [];
    while (items.length < count) items.push(read());
    return items;
  };

  function tree(): object {
    const count = take(SIZE.tree).readInt32LE(4);
    const [nodes, statistics] = [take(count * SIZE.node), take(count * SIZE.statistics)];
    const each = (read: (start: number) => number, size = SIZE.node): number[] =>
      Array.from({ length: count }, (_, node) => read(node * size));
    return {
      left_children: each((start) => nodes.readInt32LE(start + 4)),
      right_children: each((start) => nodes.readInt32LE(start + 8)),
      split_indices: each((start) => nodes.readUInt32LE(start + 12) & 0x7fffffff),
      default_left: each((start) => nodes.readUInt32LE(start + 12) >>> 31),
      split_conditions: each((start) => nodes.readFloatLE(start + 16)),
      loss_changes: each((start) => statistics.readFloatLE(start), SIZE.statistics),
      sum_hessian: each((start) => statistics.readFloatLE(start + 4), SIZE.statistics),
      tree_param: {},
    };
  }

  const learner = take(SIZE.learner);
  const [features, classes, hasAttributes, , major, minor, targets] = [1, 2, 3, 4, 5, 6, 7].map((field) =>
    learner.readUInt32LE(4 * field),
  );
  const [objective, booster] = [text(), text()];
  const model = {
    version: major > 0 ? [major, minor] : [],
    learner: {
      objective: { name: objective },
      learner_model_param: {
        base_score: String(learner.readFloatLE(0)),
        base_score_is_margin: major === 0,
        num_class: classes,
        num_feature: features,
        num_target: Math.max(1, targets),
      },
      gradient_booster: { name: booster } as object,
      attributes: {},
    },
  };
  if (booster === 'gblinear') {
    take(SIZE.linear);
    const weights = repeat(length(), () => take(4).readFloatLE());
    model.learner.gradient_booster = { name: booster, model: { weights } };
  }
  if (booster !== 'gbtree' && booster !== 'dart') return model;

  const header = take(SIZE.booster);
  const trees = repeat(header.readUInt32LE(0), tree);
  const hasWidth = major > 1 || (major === 1 && minor >= 6);
  model.learner.gradient_booster = {
    name: booster,
    model: {
      trees,
      tree_info: repeat(trees.length, () => take(4).readInt32LE()),
      gbtree_model_param: { num_parallel_tree: hasWidth ? header.readInt32LE(4) : undefined },
    },
    weight_drop: booster === 'dart' && trees.length > 0 ? repeat(length(), () => take(4).readFloatLE()) : undefined,
  };
  if (hasAttributes) model.learner.attributes = Object.fromEntries(repeat(length(), () => [text(), text()]));
  return model;
}
