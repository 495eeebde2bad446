import type { PredictResult } from '../../api/routes/predict.ts';
import type { VersionView } from '../../api/schemas.ts';
import { bars } from '../charts.ts';
import { path, send } from '../client.ts';
import { cell, percent } from '../format.ts';
import { type Child, card, field, form, row, soft, submitButton } from '../parts.ts';
import { Component, createRef, h, type JSX } from '../preact.ts';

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

interface Props {
  readonly model: VersionView;
}

/** A form that scores one record. An empty field is a missing value. Each version needs its own `key`. */
export class TryRecord extends Component<Props, { result?: PredictResult }> {
  readonly #inputs = this.props.model.signature.inputs.map((input) => ({
    ...input,
    ref: createRef<HTMLInputElement>(),
  }));

  async #predict(): Promise<void> {
    const { name, version } = this.props.model;
    const record = Object.fromEntries(this.#inputs.map(({ name, ref }) => [name, ref.current?.value || null]));
    const { predictions } = await send<{ predictions: PredictResult[] }>('POST', path`/models/${name}/predict`, {
      records: [record],
      version,
    });
    this.setState({ result: predictions[0] });
  }

  render({ model: { version, signature } }: Props): JSX.Element {
    const { result } = this.state;
    const fields = this.#inputs.map(({ name, type, ref }) =>
      field(name, h('input', { ref, placeholder: HINTS[type] ?? type })),
    );
    const body = form(
      () => this.#predict(),
      h('div', { class: 'fields' }, fields),
      row(submitButton('Predict')),
      h('output', { class: 'stack' }, result && answerOf(result, signature.classes)),
    );
    return card('Try a record', `version ${version}`, body);
  }
}
