import { NdArray, type PyValue } from '../python/index.ts';
import type { Estimator } from './estimator.ts';

/** A tree's nodes, which scikit-learn keeps as an array of records. */
export class Nodes {
  readonly count: number;
  readonly #tree: Estimator;
  readonly #fields: ReadonlyMap<PyValue, NdArray>;

  constructor(tree: Estimator) {
    const nodes = tree.get('nodes');
    if (!(nodes instanceof NdArray) || !nodes.fields || !(nodes.shape[0] > 0)) throw tree.damaged('has no nodes');
    this.count = nodes.shape[0];
    this.#tree = tree;
    this.#fields = nodes.fields;
  }

  /** Undefined in a release that lacks the field. */
  find(name: string): Float64Array | undefined {
    const values = this.#fields.get(name)?.values;
    return values instanceof Float64Array && values.length === this.count ? values : undefined;
  }

  get(name: string): Float64Array {
    const values = this.find(name);
    if (!values) throw this.#tree.damaged(`has nodes with no ${name}`);
    return values;
  }

  /** Throws for a link that leads out of the tree. */
  checked(node: number): number {
    if (node === node >>> 0 && node < this.count) return node;
    throw this.#tree.damaged(`has a link to node ${node}, which it lacks`);
  }
}
