import type { Failure } from '../../core/index.ts';
import type { Cells, TableName } from './database.ts';
import { Refused, type Session } from './session.ts';

const STATEMENT_BYTES = 4 * 2 ** 20;
/** For a value's quotes and comma, or the word NULL. */
const CELL_BYTES = 5;
/** No UTF-16 unit takes more in UTF-8. */
const UNIT_BYTES = 3;

export interface Writing {
  readonly session: Session;
  readonly table: TableName;
  readonly cells: readonly Cells[];
  /** These rows are left out, and those that the database refuses are added. */
  readonly refused: Map<number, Failure>;
  /** Called for each row that the database refuses. Finding thousands of them takes long. */
  onRefusal(): void;
}

/** Writes one batch's rows, and finds those that the database refuses. */
export class BatchWriter {
  readonly #session: Session;
  readonly #table: TableName;
  readonly #cells: readonly Cells[];
  readonly #refused: Map<number, Failure>;
  readonly #onRefusal: () => void;

  constructor({ session, table, cells, refused, onRefusal }: Writing) {
    this.#session = session;
    this.#table = table;
    this.#cells = cells;
    this.#refused = refused;
    this.#onRefusal = onRefusal;
  }

  async write(): Promise<void> {
    const maxBytes = await this.#session.run((database) => database.maxBytes);
    const written = new Set<number>();
    // When the last row of an id is refused, the one before it is that id's last.
    for (let known = -1; known < this.#refused.size; ) {
      known = this.#refused.size;
      const rows = this.#lastOfEachId().filter((row) => !written.has(row));
      for (const part of this.#statements(rows, maxBytes)) await this.#upsert(part);
      if (known < this.#refused.size) for (const row of rows) written.add(row);
    }
  }

  /** One statement cannot change a row twice. */
  #lastOfEachId(): number[] {
    const last = new Map<string | null, number>();
    for (const [row, id] of this.#cells[0].texts.entries()) if (!this.#refused.has(row)) last.set(id, row);
    return [...last.values()];
  }

  *#statements(rows: readonly number[], maxBytes: number): Generator<number[]> {
    const sizeOf = (row: number, measure: (text: string) => number): number =>
      this.#cells.reduce((sum, { texts }) => sum + CELL_BYTES + measure(texts[row] ?? ''), 0);
    let [part, bytes]: [number[], number] = [[], 0];
    for (const row of rows) {
      const atMost = sizeOf(row, (text) => text.length * UNIT_BYTES);
      if (atMost > maxBytes && sizeOf(row, Buffer.byteLength) > maxBytes) {
        const message = `The row has more than the ${maxBytes} bytes that fit in one statement to ${this.#session.name}.`;
        this.#refused.set(row, { code: 'RECORD_TOO_LARGE', message });
        continue;
      }
      if (part.length > 0 && bytes + atMost > Math.min(maxBytes, STATEMENT_BYTES)) {
        yield part;
        [part, bytes] = [[], 0];
      }
      part.push(row);
      bytes += atMost;
    }
    if (part.length > 0) yield part;
  }

  /** The database does not say which row it refused, so the rows are halved until that row is alone. */
  async #upsert(rows: readonly number[]): Promise<void> {
    try {
      await this.#session.run((database) => database.upsert(this.#table, this.#cells, rows));
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      if (rows.length === 1) {
        const message = `${this.#session.name} refused the row: ${error.message}.`;
        this.#refused.set(rows[0], { code: 'RECORD_REFUSED', message });
        this.#onRefusal();
        return;
      }
      await this.#upsert(rows.slice(0, rows.length >> 1));
      await this.#upsert(rows.slice(rows.length >> 1));
    }
  }
}
