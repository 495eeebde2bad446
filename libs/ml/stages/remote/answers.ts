/*
 * An answer of the wrong kind means that the spec does not describe the server's model. That is no fault of the row, and would
 * be the same for every row, so it fails the batch.
 */
import { counted, quote, ScorelineError } from '../../../core/index.ts';
import { type Column, denseVector } from '../../../frame/index.ts';
import { classFinder } from '../../classes.ts';
import type { RemoteParams } from './params.ts';
import type { Answer } from './server.ts';

type Answers = readonly (Answer | undefined)[];

/** A float32 softmax can pass 1 by this much. */
const ROUNDING = 1e-6;

const shown = (value: Answer[number]): string => (typeof value === 'string' ? quote(value) : String(value));

function misfit(given: string, advice: string): ScorelineError {
  return new ScorelineError('BAD_MODEL', `The server gave ${given}. ${advice}`);
}

function single(answer: Answer): Answer[number] {
  if (answer.length === 1) return answer[0];
  const advice = 'For probabilities, give classes and set probabilities: true. For another output, set outputName';
  throw misfit(`${counted(answer.length, 'value')} for a row, where one was expected`, advice);
}

function numberOf(answer: Answer): number {
  const value = single(answer);
  if (typeof value !== 'string') return Number(value);
  throw misfit(`the text ${quote(value)}, where a number was expected`, 'For a classifier, list its labels in classes');
}

function classReader(classes: readonly string[]): (answer: Answer) => number {
  const find = classFinder(classes);
  return (answer) => {
    const value = single(answer);
    const index = find(value);
    if (index !== undefined) return index;
    throw misfit(
      `${shown(value)}, which is not in classes`,
      'Add it there or, for a probability, set probabilities: true',
    );
  };
}

function probabilitiesOf(answers: Answers, classCount: number): Float64Array[] {
  const slots = Array.from({ length: classCount }, () => new Float64Array(answers.length));
  const advice = 'Check classes, and choose the output that holds probabilities with outputName';
  for (const [row, answer] of answers.entries()) {
    if (!answer) continue;
    const first = classCount - answer.length;
    if (first !== 0 && classCount + answer.length !== 3)
      throw misfit(`${counted(answer.length, 'value')} for a row, but there are ${classCount} classes`, advice);
    for (const [place, value] of answer.entries()) {
      if (typeof value !== 'number' || value < 0 || value > 1 + ROUNDING)
        throw misfit(`${shown(value)}, which is not a probability`, advice);
      slots[first + place][row] = value;
    }
    if (first === 1) slots[0][row] = 1 - slots[1][row];
  }
  return slots;
}

/** The probabilities as a vector, or else the prediction: a number, or the index of a class. A row with no answer has zeros. */
export function columnOfAnswers({ classes, probabilities, probabilityCol }: RemoteParams, answers: Answers): Column {
  if (classes && probabilities)
    return denseVector(probabilityCol, answers.length, probabilitiesOf(answers, classes.length));
  const read = classes ? classReader(classes) : numberOf;
  return { type: 'double', values: Float64Array.from(answers, (answer) => (answer ? read(answer) : 0)) };
}
