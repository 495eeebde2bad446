import type { PredictResult } from '../../api/routes/predict.ts';
import type { VersionView } from '../../api/schemas.ts';
import { bars } from '../charts.ts';
import { path, send } from '../client.ts';
import { type Child, h, show } from '../dom.ts';
import { cell, percent } from '../format.ts';
import { card, field, form, row, soft, submitButton } from '../parts.ts';

const HINTS: Readonly<Record<string, string>> = {
  string: 'text',
  double: 'number',
  long: 'whole number',
  boolean: 'true or false',
};

function answerOf(
  { predictedLabel, prediction, probability, values, error, dropped }: PredictResult,
  classes: readonly string[] = [],
): Child {
  if (error) return h('p', { class: 'error' }, `${error.message} [${error.code}]`);
  if (dropped) return soft('A filter in the pipeline leaves this record out.');
  const chances = probability?.map((value, index) => ({ name: classes[index], value }));
  return [
    h('p', { class: 'answer' }, cell(predictedLabel ?? prediction ?? values)),
    chances && bars(chances, percent, 1),
  ];
}

/** A form that scores one record. An empty field is a missing value. */
export function trialCard({ name, version, signature }: VersionView): HTMLElement {
  const inputs = signature.inputs.map(({ name, type }) => ({
    name,
    control: h('input', { placeholder: HINTS[type] ?? type }),
  }));
  const answer = h('output', { class: 'stack' });
  const predict = async (): Promise<void> => {
    const record = Object.fromEntries(
      inputs.map(({ name, control }) => [name, control.value === '' ? null : control.value]),
    );
    const { predictions } = await send<{ predictions: PredictResult[] }>('POST', path`/models/${name}/predict`, {
      records: [record],
      version,
    });
    show(answer, answerOf(predictions[0], signature.classes));
  };
  const fields = h(
    'div',
    { class: 'fields' },
    inputs.map(({ name, control }) => field(name, control)),
  );
  return card('Try a record', `version ${version}`, form(predict, fields, row(submitButton('Predict')), answer));
}
