import type { SourceBatch } from '../connectors/index.ts';
import { type FieldRequest, type Frame, Verdicts } from '../frame/index.ts';

export interface Decoded {
  readonly frame: Frame;
  readonly verdicts: Verdicts;
}

/** Undefined is every field. */
type Fields = readonly FieldRequest[] | undefined;

function sameFields(a: Fields, b: Fields): boolean {
  if (a === b || !a || !b) return a === b;
  return (
    a.length === b.length &&
    a.every(({ name, type, input }, at) => name === b[at].name && type === b[at].type && input === b[at].input)
  );
}

/** Decodes a batch once for all the models that read the same fields, as versions of one model mostly do. */
export class BatchDecoder {
  readonly batch: SourceBatch;
  decodeMs = 0;
  readonly #cache: (Decoded & { readonly fields: Fields })[] = [];

  constructor(batch: SourceBatch) {
    this.batch = batch;
  }

  /** Returns a copy of the verdicts, which the caller may change. */
  async decode(fields: Fields): Promise<Decoded> {
    let cached = this.#cache.find((entry) => sameFields(entry.fields, fields));
    if (!cached) {
      const start = performance.now();
      const verdicts = new Verdicts(this.batch.length);
      cached = { fields, verdicts, frame: await this.batch.decode(fields, verdicts) };
      this.#cache.push(cached);
      this.decodeMs += performance.now() - start;
    }
    return { frame: cached.frame, verdicts: cached.verdicts.copy() };
  }
}
