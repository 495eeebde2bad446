import type { SourceBatch } from '../../connectors/index.ts';
import { type FieldRequest, type Frame, Verdicts } from '../../frame/index.ts';

export interface Reading {
  readonly frame: Frame;
  readonly verdicts: Verdicts;
}

type Fields = readonly FieldRequest[] | undefined;

function sameFields(a: Fields, b: Fields): boolean {
  if (a === b || !a || !b) return a === b;
  return (
    a.length === b.length &&
    a.every(({ name, type, input }, at) => name === b[at].name && type === b[at].type && input === b[at].input)
  );
}

/** A batch, decoded once for all the models that read the same fields, as versions of one model mostly do. */
export class Readings {
  readonly batch: SourceBatch;
  decodeMs = 0;
  readonly #known: (Reading & { readonly fields: Fields })[] = [];

  constructor(batch: SourceBatch) {
    this.batch = batch;
  }

  /** The verdicts are the caller's own. */
  async read(fields: Fields): Promise<Reading> {
    let known = this.#known.find((entry) => sameFields(entry.fields, fields));
    if (!known) {
      const start = performance.now();
      const verdicts = new Verdicts(this.batch.length);
      known = { fields, verdicts, frame: await this.batch.decode(fields, verdicts) };
      this.#known.push(known);
      this.decodeMs += performance.now() - start;
    }
    return { frame: known.frame, verdicts: known.verdicts.copy() };
  }
}
