import type { LinearMargin } from '../../stage.ts';

type Affine = Pick<LinearMargin, 'coefficients' | 'intercepts'>;

export const linearMargin = (_params: unknown, { coefficients, intercepts }: Affine): LinearMargin => ({
  kind: 'linear',
  coefficients,
  intercepts,
});

/** A slot's values less their mean over the classes, which changes no probability and shows what the slot tells apart. */
export function contrasts(rows: readonly ArrayLike<number>[]): number[][] {
  const means = Array.from(rows[0], (_, slot) => rows.reduce((sum, own) => sum + own[slot], 0) / rows.length);
  return rows.map((own) => Array.from(own, (value, slot) => value - means[slot]));
}

/**
 * For naive Bayes. Every word lowers every class's log-likelihood, so only the differences between classes are reasons. For two
 * classes the margin is the log-odds.
 */
export function likelihoodMargin({ coefficients, intercepts }: Affine): LinearMargin {
  if (coefficients.length !== 2) {
    // A class that had no rows has an intercept of minus infinity, and is never the predicted one.
    const finite = intercepts.filter(Number.isFinite);
    const mean = finite.reduce((sum, own) => sum + own, 0) / finite.length;
    return { kind: 'linear', coefficients: contrasts(coefficients), intercepts: intercepts.map((own) => own - mean) };
  }
  const odds = Float64Array.from(coefficients[1], (value, slot) => value - coefficients[0][slot]);
  return { kind: 'linear', coefficients: [odds], intercepts: [intercepts[1] - intercepts[0]] };
}
