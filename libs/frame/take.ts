import { type Column, isText, type NumberColumn, type OneHotPart, type VectorPart } from './column.ts';
import { type SparseRows, takeSparse } from './sparse.ts';
import { takeTokens, tokenColumn, tokensOf } from './tokens.ts';

type Values = Float64Array | Int32Array | Uint8Array;

/** Selects rows from columns. An array that several columns share is copied once, and stays shared. */
export class RowSelection {
  readonly #rows: Int32Array;
  readonly #copies = new Map<Values, Values>();
  readonly #sparseCopies = new Map<SparseRows, SparseRows>();

  constructor(rows: Int32Array) {
    this.#rows = rows;
  }

  column<C extends Column>(column: C): C;
  column(column: Column): Column {
    if (column.type === 'vector') {
      return { ...column, length: this.#rows.length, parts: column.parts.map((part) => this.#part(part)) };
    }
    const tokens = tokensOf(column);
    if (tokens) return tokenColumn(takeTokens(tokens, this.#rows));
    return isText(column) ? { ...column, codes: this.array(column.codes) } : this.#numbers(column);
  }

  array<T extends Values>(values: T): T {
    const known = this.#copies.get(values);
    if (known) return known as T;
    const rows = this.#rows;
    const copy = new (values.constructor as new (length: number) => T)(rows.length);
    for (let i = 0; i < rows.length; i++) copy[i] = values[rows[i]];
    this.#copies.set(values, copy);
    return copy;
  }

  #part(part: VectorPart): VectorPart {
    if (part.kind === 'dense') return { ...part, values: this.array(part.values) };
    if (part.kind === 'sparse') return { ...part, ...this.#sparse(part) };
    part satisfies OneHotPart;
    return { ...part, slots: this.array(part.slots), values: part.values && this.array(part.values) };
  }

  #sparse(part: SparseRows): SparseRows {
    const copy = this.#sparseCopies.get(part) ?? takeSparse(part, this.#rows);
    this.#sparseCopies.set(part, copy);
    return copy;
  }

  #numbers(column: NumberColumn): NumberColumn {
    const taken = { ...column, values: this.array(column.values), nulls: column.nulls && this.array(column.nulls) };
    if (!column.exact) return taken;
    const exact = new Map<number, bigint>();
    for (const [to, from] of this.#rows.entries()) {
      const value = column.exact.get(from);
      if (value !== undefined) exact.set(to, value);
    }
    return { ...taken, exact };
  }
}

export function rowRange(start: number, end: number): Int32Array {
  const rows = new Int32Array(Math.max(0, end - start));
  for (let i = 0; i < rows.length; i++) rows[i] = start + i;
  return rows;
}
