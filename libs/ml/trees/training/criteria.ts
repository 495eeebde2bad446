/** How a learner scores a split. The arguments are sums of rows' statistics, laid out as in one bin. */
export interface Criterion {
  /** No row is in the bin that starts at `at`. Subtraction can leave rounding errors in an empty bin's other statistics. */
  isEmpty(statistics: Float64Array, at: number): boolean;
  canSplit(total: Float64Array): boolean;
  /** What is gained by splitting `left` from the rest of `total`. Zero where that is not allowed, or not worth it. */
  gain(left: Float64Array, total: Float64Array): number;
}

/** Spark's criteria split categories too, and say what a node predicts. */
export interface SparkCriterion extends Criterion {
  /** Categories are put in order of this, and then split like the bins of a number. */
  centroid(category: Float64Array): number;
  prediction(total: Float64Array): number;
  weight(total: Float64Array): number;
}

export interface NewtonSettings {
  readonly lambda: number;
  readonly alpha: number;
  readonly gamma: number;
  readonly minChildWeight: number;
  readonly maxDeltaStep: number;
}

/** XGBoost ignores a smaller change in the loss. */
const LEAST_LOSS_CHANGE = 1e-6;
const LEAST_HESSIAN = 1e-10;

/** XGBoost's second-order criterion, on (gradient, hessian). */
export class Newton implements Criterion {
  readonly #settings: NewtonSettings;
  readonly #leastHessian: number;
  readonly #leastGain: number;

  constructor({ lambda, alpha, gamma, minChildWeight, maxDeltaStep }: NewtonSettings) {
    this.#settings = { lambda, alpha, gamma, minChildWeight, maxDeltaStep };
    this.#leastHessian = Math.max(minChildWeight, LEAST_HESSIAN);
    this.#leastGain = Math.max(gamma, LEAST_LOSS_CHANGE);
  }

  isEmpty(statistics: Float64Array, at: number): boolean {
    return statistics[at + 1] < LEAST_HESSIAN && Math.abs(statistics[at]) < LEAST_HESSIAN;
  }

  canSplit(total: Float64Array): boolean {
    return total[1] >= 2 * this.#leastHessian;
  }

  gain(left: Float64Array, total: Float64Array): number {
    const rightHessian = total[1] - left[1];
    if (left[1] < this.#leastHessian || rightHessian < this.#leastHessian) return 0;
    const gain =
      this.#score(left[0], left[1]) + this.#score(total[0] - left[0], rightHessian) - this.#score(total[0], total[1]);
    return gain >= this.#leastGain ? gain : 0;
  }

  /** The value of a leaf, before the learning rate. */
  step(gradient: number, hessian: number): number {
    const { lambda, alpha, maxDeltaStep } = this.#settings;
    if (hessian < this.#leastHessian) return 0;
    const step = (-Math.sign(gradient) * Math.max(0, Math.abs(gradient) - alpha)) / (hessian + lambda);
    return maxDeltaStep > 0 ? Math.min(Math.max(step, -maxDeltaStep), maxDeltaStep) : step;
  }

  #score(gradient: number, hessian: number): number {
    const { lambda, alpha, maxDeltaStep } = this.#settings;
    if (alpha === 0 && maxDeltaStep === 0) return (gradient * gradient) / (hessian + lambda);
    const step = this.step(gradient, hessian);
    return -(2 * gradient * step + (hessian + lambda) * step * step + 2 * alpha * Math.abs(step));
  }
}

export interface NodeMinimums {
  readonly count: number;
  readonly weight: number;
  readonly gain: number;
}

/** Differences this small, relative to the numbers compared, are rounding and not signal. */
const ROUNDING = 1e-12;

/** Variance, on (weight × label, weight). Where rows have weights, (count, 0) follows. */
export class Variance implements SparkCriterion {
  readonly #least: NodeMinimums;
  readonly #count: number;

  constructor(least: NodeMinimums, weighted: boolean) {
    this.#least = least;
    this.#count = weighted ? 2 : 1;
  }

  isEmpty(statistics: Float64Array, at: number): boolean {
    return statistics[at + this.#count] === 0;
  }

  canSplit(total: Float64Array): boolean {
    return total[this.#count] >= 2 * this.#least.count;
  }

  gain(left: Float64Array, total: Float64Array): number {
    const least = this.#least;
    const rightWeight = total[1] - left[1];
    if (Math.min(left[this.#count], total[this.#count] - left[this.#count]) < least.count) return 0;
    if (Math.min(left[1], rightWeight) < Math.max(least.weight, ROUNDING * total[1])) return 0;
    // By the gap between the means, which unlike a difference of squares keeps its digits when the labels are large.
    const leftMean = left[0] / left[1];
    const gap = leftMean - (total[0] - left[0]) / rightWeight;
    const gain = gap * gap * (left[1] / total[1]) * (rightWeight / total[1]);
    return gain >= least.gain && Math.abs(gap) > ROUNDING * Math.abs(leftMean) ? gain : 0;
  }

  centroid(category: Float64Array): number {
    return this.prediction(category);
  }

  prediction(total: Float64Array): number {
    return total[1] > 0 ? total[0] / total[1] : 0;
  }

  weight(total: Float64Array): number {
    return total[1];
  }
}

/** Gini impurity or entropy, on a (weight, count) for each class. */
export class ClassImpurity implements SparkCriterion {
  readonly #least: NodeMinimums;
  readonly #entropy: boolean;
  readonly #right: Float64Array;

  constructor(least: NodeMinimums, impurity: 'gini' | 'entropy', classCount: number) {
    this.#least = least;
    this.#entropy = impurity === 'entropy';
    this.#right = new Float64Array(2 * classCount);
  }

  isEmpty(statistics: Float64Array, at: number): boolean {
    return this.#sum(statistics, at + 1) === 0;
  }

  canSplit(total: Float64Array): boolean {
    return this.#sum(total, 1) >= 2 * this.#least.count && this.#impurity(total) > ROUNDING;
  }

  gain(left: Float64Array, total: Float64Array): number {
    const least = this.#least;
    const right = this.#right;
    for (let at = 0; at < right.length; at++) right[at] = total[at] - left[at];
    if (Math.min(this.#sum(left, 1), this.#sum(right, 1)) < least.count) return 0;
    const leftWeight = this.weight(left);
    const rightWeight = this.weight(right);
    if (Math.min(leftWeight, rightWeight) < least.weight) return 0;
    const weight = leftWeight + rightWeight;
    const gain =
      this.#impurity(total) -
      (leftWeight / weight) * this.#impurity(left) -
      (rightWeight / weight) * this.#impurity(right);
    return gain >= least.gain && gain > ROUNDING ? gain : 0;
  }

  /** With two classes Spark orders categories by their weight in class 1, not by its share. */
  centroid(category: Float64Array): number {
    return category.length === 4 ? category[2] : this.#impurity(category);
  }

  prediction(total: Float64Array): number {
    const weights = this.classWeights(total);
    return weights.indexOf(Math.max(...weights));
  }

  weight(total: Float64Array): number {
    return this.#sum(total, 0);
  }

  classWeights(total: Float64Array): number[] {
    return Array.from({ length: total.length / 2 }, (_, label) =>
      total[2 * label + 1] > 0 ? Math.max(0, total[2 * label]) : 0,
    );
  }

  #sum(statistics: Float64Array, first: number): number {
    let sum = 0;
    for (let at = 0; at < this.#right.length; at += 2) sum += statistics[first + at];
    return sum;
  }

  #impurity(statistics: Float64Array): number {
    const weight = this.weight(statistics);
    if (weight <= 0) return 0;
    let impurity = this.#entropy ? 0 : 1;
    for (let at = 0; at < statistics.length; at += 2) {
      const share = statistics[at] / weight;
      if (share > 0) impurity -= share * (this.#entropy ? Math.log(share) / Math.LN2 : share);
    }
    return impurity;
  }
}
