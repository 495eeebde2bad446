import { z } from 'zod';
import { counted, quote, suggest } from '../../core/index.ts';
import { type ColumnType, type Frame, nameKey, type Value } from '../../frame/index.ts';
import type { RemoteParams } from '../../ml/index.ts';
import { BadReply, cellsOf, flattened, hasVector, matrixOf, type Protocol, stringify } from './protocol.ts';

const DATATYPES: Readonly<Record<ColumnType, string>> = {
  double: 'FP64',
  vector: 'FP64',
  long: 'INT64',
  boolean: 'BOOL',
  string: 'BYTES',
  json: 'BYTES',
  date: 'BYTES',
  timestamp: 'BYTES',
};

const MATRIX_NAME = 'input-0';
/** Among several outputs, the names that servers give to the prediction, and to the probabilities. */
const USUAL_OUTPUTS = {
  prediction: /^(?:predict|predictions?|label)$/,
  probability: /^(?:predict_proba|probabilit(?:y|ies))$/,
};

const declaredInput = z.object({ name: z.string(), datatype: z.string(), shape: z.array(z.number()) });
const description = z.object({ inputs: z.array(declaredInput) });
const response = z.object({
  outputs: z.array(z.object({ name: z.string(), shape: z.array(z.number()).optional(), data: z.unknown() })).min(1),
});

type Declared = z.output<typeof declaredInput>;
type Output = z.output<typeof response>['outputs'][number];

/** The declared type, if it holds the values. A server may drop a fraction, or wrap a large number, in silence. */
function datatypeFor(declared: Declared | undefined, own: string, data: readonly Value[]): string {
  if (!declared || own === 'BYTES') return own;
  const [, unsigned, bits] = /^(U?)INT(\d+)$/.exec(declared.datatype) ?? [];
  const [least, bound] = unsigned ? [0, 2 ** Number(bits)] : [-(2 ** (Number(bits) - 1)), 2 ** (Number(bits) - 1)];
  const isWithin = (value: Value): boolean =>
    Number.isInteger(value) && Number(value) >= least && Number(value) < bound;
  return declared.datatype.startsWith('FP') || (bits && data.every(isWithin)) ? declared.datatype : own;
}

/** The Open Inference Protocol's REST form, as MLServer, KServe, Triton and Scoreline itself speak it. */
export class OpenInference implements Protocol {
  readonly path: string;
  readonly metadata: Protocol['metadata'];
  readonly #params: RemoteParams;
  #declared: readonly Declared[] = [];

  constructor(basePath: string, params: RemoteParams) {
    const { model = '', modelVersion } = params;
    const version = modelVersion === undefined ? '' : `/versions/${encodeURIComponent(modelVersion)}`;
    const modelPath = `${basePath.replace(/\/v2$/, '')}/v2/models/${encodeURIComponent(model)}${version}`;
    this.path = `${modelPath}/infer`;
    this.#params = params;
    this.metadata = {
      path: modelPath,
      adopt: (given) => {
        this.#declared = description.safeParse(given).data?.inputs ?? [];
      },
    };
  }

  encode(rows: Frame): string {
    const { outputName, parameters } = this.#params;
    const matrix = this.#matrixName(rows);
    // MLServer and KServe join the tensors into a data frame only if asked to. Other servers ignore this.
    const body =
      matrix === undefined
        ? { parameters: { content_type: 'pd', ...parameters }, inputs: this.#columns(rows) }
        : { parameters, inputs: [this.#matrix(matrix, rows)] };
    return stringify({ ...body, outputs: outputName === undefined ? undefined : [{ name: outputName }] }, rows);
  }

  decode(reply: unknown, rows: number): unknown[][] {
    const outputs = response.safeParse(reply).data?.outputs;
    if (!outputs) throw new BadReply('gave a reply with no outputs. Check that it speaks the protocol oip');
    const { name, shape = [], data } = this.#choose(outputs);
    const values = flattened(data);
    const width = values.length / rows;
    if (!Number.isInteger(width) || width === 0 || (rows > 1 && shape.length > 0 && shape[0] !== rows))
      throw new BadReply(`gave ${counted(values.length, 'value')} in ${quote(name)} for ${counted(rows, 'row')}`);
    return Array.from({ length: rows }, (_, row) => values.slice(row * width, (row + 1) * width));
  }

  #declaredAs(name: string): Declared | undefined {
    return this.#declared.find((input) => nameKey(input.name) === nameKey(name));
  }

  /** Undefined if each column goes as a tensor of its own. */
  #matrixName(rows: Frame): string | undefined {
    const only = this.#declared.length === 1 ? this.#declared[0] : undefined;
    const isNumbers = rows.columns.every(([, { type }]) => DATATYPES[type] !== 'BYTES');
    if (this.#params.inputName !== undefined || hasVector(rows))
      return this.#params.inputName ?? only?.name ?? MATRIX_NAME;
    return only && isNumbers && !rows.find(only.name) ? only.name : undefined;
  }

  #matrix(name: string, rows: Frame): object {
    const data = matrixOf(rows).flat();
    const datatype = datatypeFor(this.#declaredAs(name), 'FP64', data);
    return { name, datatype, shape: [rows.length, data.length / rows.length], data };
  }

  #columns(rows: Frame): object[] {
    return rows.columns.map(([name, column]) => {
      const declared = this.#declaredAs(name);
      const data = cellsOf(column, rows.length);
      // An array of whole numbers or of booleans has no missing value.
      const widens = (column.type === 'long' || column.type === 'boolean') && data.includes(null);
      const datatype = datatypeFor(declared, widens ? 'FP64' : DATATYPES[column.type], data);
      return {
        name: declared?.name ?? name,
        datatype,
        shape: declared?.shape.length === 2 ? [rows.length, 1] : [rows.length],
        parameters: datatype === 'BYTES' ? { content_type: 'str' } : undefined,
        data: datatype.startsWith('FP')
          ? data.map((value) => (typeof value === 'boolean' ? Number(value) : value))
          : data,
      };
    });
  }

  #choose(outputs: readonly Output[]): Output {
    const { outputName, probabilities } = this.#params;
    if (outputName === undefined && outputs.length === 1) return outputs[0];
    const usual = USUAL_OUTPUTS[probabilities ? 'probability' : 'prediction'];
    const found = outputs.find(({ name }) => (outputName === undefined ? usual.test(name) : name === outputName));
    if (found) return found;
    const problem =
      outputName === undefined ? 'has several outputs, so set outputName' : `has no output ${quote(outputName)}`;
    const names = outputs.map(({ name }) => name);
    throw new BadReply(`${problem}. ${suggest(outputName ?? '', names)}`);
  }
}
