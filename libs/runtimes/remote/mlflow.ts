import { counted, quote, suggest } from '../../core/index.ts';
import { type Frame, isRecord } from '../../frame/index.ts';
import type { RemoteParams } from '../../ml/index.ts';
import { BadReply, cellsOf, flattened, hasVector, matrixOf, type Protocol, stringify } from './protocol.ts';

/** The `/invocations` route of `mlflow models serve`, from MLflow 2.0 on. */
export class Mlflow implements Protocol {
  readonly path: string;
  readonly #params: RemoteParams;

  constructor(basePath: string, params: RemoteParams) {
    this.path = `${basePath.replace(/\/invocations$/, '')}/invocations`;
    this.#params = params;
  }

  encode(rows: Frame): string {
    const { inputName, parameters: params } = this.#params;
    if (inputName !== undefined) return JSON.stringify({ inputs: { [inputName]: matrixOf(rows) }, params });
    if (hasVector(rows)) return JSON.stringify({ inputs: matrixOf(rows), params });
    const columns = rows.columns.map(([, column]) => cellsOf(column, rows.length));
    const data = Array.from({ length: rows.length }, (_, row) => columns.map((cells) => cells[row]));
    return stringify({ dataframe_split: { columns: rows.names, data }, params }, rows);
  }

  /** An array comes as a list, a data frame as a list of records, and a dict of arrays as a record of lists. */
  decode(reply: unknown, rows: number): unknown[][] {
    const predictions = isRecord(reply) ? reply.predictions : reply;
    const list = isRecord(predictions) ? this.#choose(predictions) : predictions;
    if (!Array.isArray(list))
      throw new BadReply('gave a reply with no predictions. Check that it speaks the protocol mlflow');
    if (list.length !== rows)
      throw new BadReply(`gave ${counted(list.length, 'prediction')} for ${counted(rows, 'row')}`);
    return list.map((item) => flattened(isRecord(item) ? this.#choose(item) : item));
  }

  #choose(outputs: object): unknown {
    const { outputName } = this.#params;
    const entries = Object.entries(outputs);
    const found = entries.find(([name]) => (outputName === undefined ? entries.length === 1 : name === outputName));
    if (found) return found[1];
    const problem =
      outputName === undefined ? 'has several outputs, so set outputName' : `has no output ${quote(outputName)}`;
    throw new BadReply(`${problem}. ${suggest(outputName ?? '', Object.keys(outputs))}`);
  }
}
