import { readFileSync } from 'node:fs';
import { sharedFile } from '../../../support/index.ts';

const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);

/** Gauss-Jordan elimination, on rows that end with their right-hand side. */
function solve(system) {
  for (const pivot of system.keys()) {
    const lead = system[pivot].map((value) => value / system[pivot][pivot]);
    system = system.map((row, at) => (at === pivot ? lead : row.map((value, slot) => value - row[pivot] * lead[slot])));
  }
  return system.map((row) => row.at(-1));
}

/** The margins of the best linear fit to the last column, by Newton's method, with none of Scoreline's code. */
function bestMargins(table, link, slope, steps) {
  const points = table.map((row) => [1, ...row.slice(0, -1)]);
  const columns = points[0].map((_, slot) => points.map((point) => point[slot]));
  let margins = points.map(() => 0);
  for (let step = 0; step < steps; step++) {
    const errors = margins.map((margin, row) => table[row].at(-1) - link(margin));
    const system = columns.map((column) => {
      const weighted = column.map((value, row) => value * slope(link(margins[row])));
      return [...columns.map((other) => dot(weighted, other)), dot(column, errors)];
    });
    const move = solve(system);
    margins = margins.map((margin, row) => margin + dot(points[row], move));
  }
  return margins;
}

function read(context, file, delimiter) {
  const lines = readFileSync(sharedFile(context, `data/seeds/${file}`), 'utf8').match(/.+/g);
  return lines.map((line) => line.split(delimiter).map((cell) => (cell[0] === '"' ? cell.slice(1, -1) : Number(cell))));
}

const named = (names, table) => table.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));

/** The wines, and how far some predictions' RMSE is above that of least squares, as a share of it. */
export function wine(context) {
  const [names, ...table] = read(context, 'winequality-white.csv', ';');
  const error = (guesses) => Math.hypot(...guesses.map((guess, row) => guess - table[row].at(-1)));
  const best = error(
    bestMargins(
      table,
      (margin) => margin,
      () => 1,
      1,
    ),
  );
  return {
    rows: named(names, table),
    allowed: 0.08,
    gap: (results) => error(results.map(({ prediction }) => prediction)) / best - 1,
  };
}

/** The patients, and how far some predictions' AUC is below that of batch logistic regression. */
export function pima(context) {
  const table = read(context, 'pima-indians-diabetes.data', ',');
  const area = (scores) => {
    const [ill, well] = [1, 0].map((label) => scores.filter((_, row) => table[row].at(-1) === label));
    return ill.reduce((sum, score) => sum + well.filter((other) => other < score).length, 0) / ill.length / well.length;
  };
  const best = area(
    bestMargins(
      table,
      (margin) => 1 / (1 + Math.exp(-margin)),
      (p) => p * (1 - p),
      10,
    ),
  );
  const names = ['pregnancies', 'glucose', 'pressure', 'skin', 'insulin', 'bmi', 'pedigree', 'age', 'label'];
  return {
    rows: named(names, table),
    allowed: 0.04,
    gap: (results) => best - area(results.map(({ probability }) => probability[1])),
  };
}
