import { groupBy, quote } from '../../core/index.ts';
import { sumOf } from '../recent.ts';
import { type ServedVersion, servedKey } from '../served.ts';

/** The record lacks the key; or it holds null or NaN; or it holds a category that the model does not know. */
export const INPUT_PROBLEMS = ['absent', 'null', 'unseen'] as const;
export type InputProblem = (typeof INPUT_PROBLEMS)[number];

/** One input of one version, as plain JSON. */
export interface InputStatus extends ServedVersion {
  readonly input: string;
  /** Records since the version was loaded. `unseen` is left out for an input with no categories. */
  readonly records: { readonly absent: number; readonly null: number; readonly unseen?: number };
  /** Both are set while the problem holds. */
  readonly problem?: InputProblem;
  readonly warning?: string;
}

/** What there is to say about a problem. */
export interface Finding {
  readonly input: string;
  readonly problem: InputProblem;
  readonly missingRate?: number;
  /** A sentence about the keys that the records have instead. */
  readonly keys: string;
  readonly examples: readonly string[];
}

const STATES: Readonly<Record<InputProblem, string>> = {
  absent: 'is absent from',
  null: 'is null in',
  unseen: 'has an unseen category in',
};

function inTraining(rate: number | undefined): string {
  if (rate === undefined) return '';
  if (rate === 0) return 'It was never missing in training.';
  return `It was missing in ${Number((100 * rate).toPrecision(2))}% of the training rows.`;
}

/** `records` says which, such as "every recent record". */
export function describeFinding(finding: Finding, model: string, records: string): string {
  const { input, problem, missingRate, keys, examples } = finding;
  const subject = `The input ${quote(input)} of ${model} ${STATES[problem]} ${records}`;
  if (problem === 'unseen') return `${subject}, such as ${examples.map(quote).join(', ')}.`;
  return [`${subject}.`, problem === 'absent' && keys, inTraining(missingRate)].filter(Boolean).join(' ');
}

/** Adds up the replicas' counts. A problem on any replica is the input's. Inputs with nothing to show are left out. */
export function mergeInputs(statuses: readonly InputStatus[]): InputStatus[] {
  return [...groupBy(statuses, (status) => `${servedKey(status)} ${status.input}`).values()]
    .map((replicas): InputStatus => {
      const status = replicas.find(({ problem }) => problem) ?? replicas[0];
      const total = (problem: InputProblem): number => sumOf(replicas.map(({ records }) => records[problem] ?? 0));
      const unseen = status.records.unseen === undefined ? undefined : total('unseen');
      return { ...status, records: { absent: total('absent'), null: total('null'), unseen } };
    })
    .filter(({ problem, records }) => problem || INPUT_PROBLEMS.some((kind) => records[kind]))
    .sort((a, b) => Number(b.problem !== undefined) - Number(a.problem !== undefined));
}
