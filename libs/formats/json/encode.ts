import {
  type ByteSlices,
  type Column,
  type Frame,
  isText,
  type NumberColumn,
  type Output,
  resultColumns,
  type TextColumn,
  toJson,
  type VectorColumn,
  valueAt,
} from '../../frame/index.ts';
import { type ByteWriter, Fragment, writeMessages } from '../shared/records/byte-writer.ts';
import { writeNumber } from '../shared/records/write-number.ts';

/** The part of a record that varies by row. */
type Cell =
  | { readonly kind: 'number'; readonly values: Float64Array }
  | {
      readonly kind: 'choice';
      readonly codes: Int32Array;
      readonly choices: (Fragment | undefined)[];
      format(code: number): string;
    }
  // Written through `toJson`, as ASCII, so this kind of cell cannot hold text.
  | { readonly kind: 'other'; readonly column: NumberColumn | VectorColumn };

/** A record as constant text with cells between. */
class Template {
  readonly steps: { readonly before: Fragment; readonly cell: Cell }[] = [];
  #text = '';

  text(text: string): this {
    this.#text += text;
    return this;
  }

  cell(cell: Cell): this {
    this.steps.push({ before: this.takeText(), cell });
    return this;
  }

  /** Text picked by a code. Each choice is formatted once, when it is first needed. */
  choice(codes: Int32Array, count: number, format: (code: number) => string): this {
    return count === 1 ? this.text(format(0)) : this.cell({ kind: 'choice', codes, choices: [], format });
  }

  takeText(): Fragment {
    const fragment = new Fragment(this.#text);
    this.#text = '';
    return fragment;
  }
}

const NULL = new Fragment('null');

function addText(template: Template, { type, codes, dictionary }: TextColumn): void {
  const format = (code: number): string => (type === 'json' ? dictionary[code] : JSON.stringify(dictionary[code]));
  template.cell({ kind: 'choice', codes, choices: new Array(dictionary.length), format });
}

function addColumn(template: Template, column: Column): void {
  if (isText(column)) {
    addText(template, column);
  } else if (column.type === 'vector' && column.parts.every((part) => part.kind === 'dense')) {
    template.text('[');
    for (const [slot, { values }] of column.parts.entries())
      template.text(slot > 0 ? ',' : '').cell({ kind: 'number', values });
    template.text(']');
  } else if ((column.type === 'double' || column.type === 'long') && !column.nulls && !column.exact) {
    template.cell({ kind: 'number', values: column.values });
  } else {
    template.cell({ kind: 'other', column });
  }
}

function addObject(template: Template, frame: Frame): void {
  template.text('{');
  for (const [index, [name, column]] of frame.columns.entries()) {
    addColumn(template.text(`${index > 0 ? ',' : ''}${JSON.stringify(name)}:`), column);
  }
  template.text('}');
}

function addPrediction(template: Template, output: Output): void {
  const { ids, models, values } = output;
  template.text('{"id":');
  template.choice(ids.prefixOf, ids.prefixes.length, (code) => JSON.stringify(ids.prefixes[code]).slice(0, -1));
  template.cell({ kind: 'number', values: ids.numbers }).text('"');
  if (models) {
    const { versions, versionOf } = models;
    template.choice(
      versionOf,
      versions.length,
      (code) => `,"model":${JSON.stringify(versions[code].name)},"version":${versions[code].version}`,
    );
  }
  for (const [name, column] of resultColumns(output)) addColumn(template.text(`,"${name}":`), column);
  if (values.columns.length > 0) addObject(template.text(',"values":'), values);
  template.text('}');
}

function writeCell(out: ByteWriter, cell: Cell, row: number): void {
  if (cell.kind === 'number') {
    writeNumber(out, cell.values, row);
  } else if (cell.kind === 'other') {
    out.ascii(toJson(valueAt(cell.column, row)));
  } else if (cell.codes[row] < 0) {
    out.fragment(NULL);
  } else {
    const code = cell.codes[row];
    cell.choices[code] ??= new Fragment(cell.format(code));
    out.fragment(cell.choices[code]);
  }
}

/**
 * Each row as the JSON of `recordAt`, written from constant fragments with no object or string per record.
 * With a newline as the `ending`, the result's bytes are JSON Lines.
 */
export function encodeJson(output: Output, ending = ''): ByteSlices {
  const template = new Template();
  if (output.shape === 'flat') addObject(template, output.values);
  else addPrediction(template, output);
  const { steps } = template;
  const after = template.text(ending).takeText();
  return writeMessages(output.values.length, (out, row) => {
    for (let step = 0; step < steps.length; step++) {
      out.fragment(steps[step].before);
      writeCell(out, steps[step].cell, row);
    }
    out.fragment(after);
  });
}
