import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { importModel } from '../../../../libs/importers/index.ts';
import { Model } from '../../../../libs/ml/index.ts';
import { answers } from '../support.ts';

export function readCases(folder: string) {
  const lines = readFileSync(join(folder, 'cases.jsonl'), 'utf8').trimEnd().split('\n');
  return lines.map((line) => JSON.parse(line));
}

const shown = (value: unknown): string =>
  JSON.stringify(value, (_, part) => (typeof part === 'number' && !Number.isFinite(part) ? String(part) : part));

/** Python's numbers that are not finite are written as text. */
function isClose(ours: number, theirs: number | string, tolerance: number): boolean {
  if (typeof theirs === 'string') return Object.is(ours, Number(theirs.replace('inf', 'Infinity')));
  return Math.abs(ours - theirs) <= tolerance * Math.max(1, Math.abs(theirs));
}

function agrees(ours, theirs, tolerance: number): boolean {
  const failed = typeof ours === 'string';
  if (theirs === null) return failed;
  const numbers = (answer) => answer.probability ?? ('label' in answer ? [] : [answer.prediction]);
  const wanted = numbers(theirs);
  // NaN or an infinity is no usable answer, so failing the row is as good.
  if (failed) return wanted.some((value) => typeof value === 'string');
  if (ours === null || ours.label !== theirs.label) return false;
  const got = numbers(ours);
  return got.length === wanted.length && wanted.every((value, at) => isClose(got[at], value, tolerance));
}

/** In the form that harness.py writes, but with an error's code for a row that fails. */
function ourAnswers(model: Model, rows: readonly object[], withProbability: boolean) {
  const { classes } = model.signature;
  return answers(model, rows, withProbability ? ['prediction', 'probability'] : ['prediction']).map((answer) => {
    if (!classes || answer === null || typeof answer === 'string') return answer;
    return { label: classes[answer.prediction], probability: answer.probability };
  });
}

function refusalProblem(outcome, { code, says }): string | undefined {
  if (outcome instanceof Model) return 'imported, but must be refused';
  const lacking = says.filter((pattern) => !new RegExp(pattern).test(outcome.message));
  if (code && outcome.code !== code) lacking.push(code);
  if (!outcome.code) lacking.push('a code');
  return lacking.length > 0 ? `the refusal lacks ${lacking.join(', ')}: ${outcome.code} ${outcome.message}` : undefined;
}

async function problemOf(folder: string, { files, options, refused, mayRefuse, classes, rows, expected, tolerance }) {
  const paths = files.map((file) => join(folder, file));
  const importing = importModel(paths.length === 1 ? paths[0] : paths, options);
  const outcome = await importing.catch((error) => error);
  if (refused) return refusalProblem(outcome, refused);
  if (mayRefuse && outcome instanceof Error) return refusalProblem(outcome, { code: 'UNSUPPORTED', says: [mayRefuse] });

  const model = Model.fromBytes((await importing).toBytes());
  const own = model.signature.classes ?? null;
  if (shown(own) !== shown(classes)) return `the classes are ${shown(own)}, not ${shown(classes)}`;
  const ours = ourAnswers(
    model,
    rows,
    expected.some((answer) => answer?.probability),
  );
  const wrong = [...rows.keys()].filter((row) => !agrees(ours[row], expected[row], tolerance));
  if (wrong.length === 0) return undefined;
  const [first] = wrong;
  const sides = `ours ${shown(ours[first])}, theirs ${expected[first] ? shown(expected[first]) : 'an error'}`;
  return `${wrong.length} of ${rows.length} rows differ. Row ${first}, ${shown(rows[first])}: ${sides}`;
}

/** A line for each case in the folder on which Scoreline and scikit-learn disagree. */
export async function problemsIn(folder: string, names = /(?:)/): Promise<string[]> {
  const problems: string[] = [];
  for (const own of readCases(folder).filter(({ name }) => names.test(name))) {
    const problem = await problemOf(folder, own).catch((error) => `${error.code ?? error.name} ${error.message}`);
    if (problem) problems.push(`${own.name}: ${problem}`);
  }
  return problems;
}
