import type { PredictResult } from '../../api/routes/predict.ts';
import type { VersionView } from '../../api/schemas.ts';
import { bars } from '../charts.ts';
import { path, send } from '../client.ts';
import { cell, percent } from '../format.ts';
import { type Child, card, field, form, row, soft, submitButton } from '../parts.ts';
import { Component, createRef, Fragment, h, type JSX } from '../preact.ts';

const HINTS: Readonly<Record<string, string>> = {
  string: 'text',
  double: 'number',
  long: 'whole number',
  boolean: 'true or false',
  timestamp: '2024-01-31T09:30:00Z',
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

interface State {
  readonly result?: PredictResult;
  /** The features of a model with windows are computed from earlier records, and not typed in. */
  readonly withHistory: boolean;
}

/** The text goes into the request as it was typed, so that a long key keeps its digits. */
function historyField(text: string): string {
  try {
    if (Array.isArray(JSON.parse(text))) return `,"history":${text}`;
  } catch {
    // The advice below suits any mistake.
  }
  throw new Error('Give the earlier records as a JSON list, or [] for a first record.');
}

/** A form that scores one record. An empty field is a missing value. Each version needs its own `key`. */
export class TryRecord extends Component<Props, State> {
  override state: State = { withHistory: this.props.model.history !== undefined };
  readonly #fields = new Map<string, HTMLInputElement | null>();
  readonly #history = createRef<HTMLTextAreaElement>();

  get #inputs(): VersionView['signature']['inputs'] {
    const { signature, history } = this.props.model;
    return (this.state.withHistory ? undefined : history?.inputs) ?? signature.inputs;
  }

  async #predict(): Promise<void> {
    const { name, version } = this.props.model;
    this.setState({ result: undefined });
    const record = Object.fromEntries(this.#inputs.map(({ name }) => [name, this.#fields.get(name)?.value || null]));
    const history = this.state.withHistory ? historyField(this.#history.current?.value ?? '') : '';
    const body = new Blob([`{"records":[${JSON.stringify(record)}],"version":${version}${history}}`]);
    const { predictions } = await send<{ predictions: PredictResult[] }>('POST', path`/models/${name}/predict`, body);
    this.setState({ result: predictions[0] });
  }

  #historyChoice(): Child {
    const { history } = this.props.model;
    if (!history) return undefined;
    const choice = h(
      'select',
      {
        value: this.state.withHistory ? 'records' : 'values',
        onChange: () => this.setState(({ withHistory }) => ({ withHistory: !withHistory, result: undefined })),
      },
      h('option', { value: 'records' }, 'Compute them from earlier records'),
      h('option', { value: 'values' }, 'Type their values'),
    );
    return [
      soft(`This model looks at earlier records for ${history.features.map(({ name }) => name).join(', ')}.`),
      history.inputs && field('History features', choice),
    ];
  }

  render({ model: { version, signature } }: Props): JSX.Element {
    const { result, withHistory } = this.state;
    const fields = this.#inputs.map(({ name, type }) => {
      const ref = (input: HTMLInputElement | null): void => void this.#fields.set(name, input);
      return h(Fragment, { key: name }, field(name, h('input', { ref, placeholder: HINTS[type] ?? type })));
    });
    const placeholder = 'A JSON list of records with the fields above, or [] for a first record';
    const body = form(
      () => this.#predict(),
      this.#historyChoice(),
      h('div', { class: 'fields' }, fields),
      withHistory && field('Earlier records', h('textarea', { ref: this.#history, rows: 4, placeholder })),
      row(submitButton('Predict')),
      h('output', { class: 'stack' }, result && answerOf(result, signature.classes)),
    );
    return card('Try a record', `version ${version}`, body);
  }
}
