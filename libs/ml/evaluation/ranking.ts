/** How many positive and negative rows have each distinct score, from the highest score down. */
export interface Ranking {
  readonly scores: Float64Array;
  readonly positives: Float64Array;
  readonly negatives: Float64Array;
}

/** `scores` are those of the class `positive`. */
export function rankingOf(labels: Float64Array, scores: Float64Array, positive: number): Ranking {
  const hits = scores.filter((_, row) => labels[row] === positive).sort();
  const others = scores.filter((_, row) => labels[row] !== positive).sort();
  const [distinct, positives, negatives] = [0, 1, 2].map(() => new Float64Array(scores.length));
  let count = 0;
  for (let p = hits.length, n = others.length; p > 0 || n > 0; count++) {
    const score = Math.max(hits[p - 1] ?? -Infinity, others[n - 1] ?? -Infinity);
    for (; p > 0 && !(hits[p - 1] < score); p--) positives[count]++;
    for (; n > 0 && !(others[n - 1] < score); n--) negatives[count]++;
    distinct[count] = score;
  }
  return {
    scores: distinct.subarray(0, count),
    positives: positives.subarray(0, count),
    negatives: negatives.subarray(0, count),
  };
}
