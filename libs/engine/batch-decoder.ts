import type { SourceBatch } from '../connectors/index.ts';
import { type Conventions, type FieldRequest, type Frame, Verdicts } from '../frame/index.ts';

export interface Decoded {
  readonly frame: Frame;
  readonly verdicts: Verdicts;
}

/** Undefined is every field. */
type Fields = readonly FieldRequest[] | undefined;

/** Conventions can list thousands of categories, and are compared for every batch. */
const conventionTexts = new WeakMap<Conventions, string>();

function textOf(conventions: Conventions | undefined): string {
  if (!conventions) return '';
  const text = conventionTexts.get(conventions) ?? JSON.stringify(conventions);
  conventionTexts.set(conventions, text);
  return text;
}

function sameField(a: FieldRequest, b: FieldRequest): boolean {
  return (
    a.name === b.name && a.type === b.type && a.input === b.input && textOf(a.conventions) === textOf(b.conventions)
  );
}

function sameFields(a: Fields, b: Fields): boolean {
  if (a === b || !a || !b) return a === b;
  return a.length === b.length && a.every((field, at) => sameField(field, b[at]));
}

/** Decodes a batch once for all the models that read the same fields in the same way, as versions of one model mostly do. */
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
