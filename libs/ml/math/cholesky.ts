/** A pivot this much smaller than its diagonal entry is rounding error: the columns are collinear. */
const SINGULAR = 1e-12;

/** Solves `matrix × x = target` for a symmetric positive definite matrix. Undefined if it is singular. */
export function solveCholesky(matrix: readonly Float64Array[], target: Float64Array): Float64Array | undefined {
  const size = target.length;
  const lower = matrix.map((row, index) => row.slice(0, index + 1));
  for (let row = 0; row < size; row++) {
    const own = lower[row];
    for (let column = 0; column <= row; column++) {
      const other = lower[column];
      let rest = own[column];
      for (let at = 0; at < column; at++) rest -= own[at] * other[at];
      if (column === row && !(rest > SINGULAR * own[column])) return undefined;
      own[column] = column === row ? Math.sqrt(rest) : rest / other[column];
    }
  }

  const solution = target.slice();
  for (let row = 0; row < size; row++) {
    for (let at = 0; at < row; at++) solution[row] -= lower[row][at] * solution[at];
    solution[row] /= lower[row][row];
  }
  for (let row = size - 1; row >= 0; row--) {
    for (let at = row + 1; at < size; at++) solution[row] -= lower[at][row] * solution[at];
    solution[row] /= lower[row][row];
  }
  return solution;
}
