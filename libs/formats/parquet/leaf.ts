import { assembleLists } from 'hyparquet/src/assemble.js';
import { getMaxDefinitionLevel } from 'hyparquet/src/schema.js';
import type { DecodedArray, Encoding, PageHeader } from 'hyparquet/src/types.js';
import { flatten } from 'hyparquet/src/utils.js';
import { enforceLimit } from '../../core/index.ts';
import { VALUE_BYTES } from '../shared/files/contract.ts';
import type { DataFile } from '../shared/files/list.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import type { Budget } from './budget.ts';
import { type Dictionary, dictionaryValues, storedValues, takePrefixed, type ValueReader } from './encodings.ts';
import { type ColumnChunk, isRepeated } from './footer.ts';
import { decompressPage, PageReader, readerOf } from './pages.ts';
import { RunReader } from './runs.ts';
import { requireCount } from './thrift.ts';
import { type LeafType, leafType } from './types.ts';

/** How many values are decoded at a time when a whole page must be gone through. */
const STEP = 16_384;
const LEVEL_BYTES = Uint32Array.BYTES_PER_ELEMENT;

/** The three parts of a data page, decompressed. */
interface Sections {
  readonly repetitions: Uint8Array;
  readonly definitions: Uint8Array;
  readonly values: Uint8Array;
}

interface OpenPage {
  readonly length: number;
  at: number;
  /** Decoded whole, since they say where rows end. Absent outside a list. */
  readonly repetitions: Uint32Array | undefined;
  readonly definitions: RunReader;
  values(count: number, budget: Budget): DecodedArray;
}

const runsOf = (bytes: Uint8Array, maxLevel: number): RunReader => new RunReader(bytes, 32 - Math.clz32(maxLevel));

function countOf(levels: Uint32Array, level: number): number {
  let count = 0;
  for (let at = 0; at < levels.length; at++) if (levels[at] === level) count++;
  return count;
}

/** Reads the rows of one column chunk in order. It holds the dictionary and one page. */
export class LeafReader {
  readonly #file: DataFile;
  readonly #chunk: ColumnChunk;
  readonly #held: Budget;
  readonly #pages: PageReader;
  readonly #type: LeafType;
  readonly #maxRepetition: number;
  readonly #maxDefinition: number;
  /** The values in pages that have not been opened. */
  #unopened: number;
  #dictionary: Dictionary | undefined;
  #page: OpenPage | undefined;
  #pageBytes = 0;

  /** `held` is charged for the dictionary and the open page. */
  constructor(file: DataFile, chunk: ColumnChunk, held: Budget) {
    this.#file = file;
    this.#chunk = chunk;
    this.#held = held;
    this.#pages = new PageReader(file, chunk);
    this.#type = leafType(chunk.schemaPath);
    this.#maxRepetition = chunk.schemaPath.slice(1).filter(isRepeated).length;
    this.#maxDefinition = getMaxDefinitionLevel(chunk.schemaPath);
    this.#unopened = chunk.values;
  }

  get done(): boolean {
    return this.#unopened === 0 && this.#page?.at === this.#page?.length;
  }

  /** One entry for each of the next `rows` rows: its value, inside a list for each level that is not required. */
  async read(rows: number, budget: Budget): Promise<DecodedArray> {
    const repetitions: Uint32Array[] = [];
    const definitions: Uint32Array[] = [];
    const values: DecodedArray[] = [];
    let left = rows;
    let complete = true;
    // A list may go on in the next page, so the last row ends only where another row starts.
    while (!this.done && (left > 0 || (this.#maxRepetition > 0 && this.#page?.at === this.#page?.length))) {
      const page = this.#page && this.#page.at < this.#page.length ? this.#page : await this.#openPage();
      const start = page.at;
      if (page.repetitions) {
        for (; page.at < page.length && (left > 0 || page.repetitions[page.at] > 0); page.at++)
          if (page.repetitions[page.at] === 0) left--;
        repetitions.push(page.repetitions.subarray(start, page.at));
      } else {
        page.at = Math.min(page.length, start + left);
        left -= page.at - start;
      }
      const count = page.at - start;
      budget.spend(count * VALUE_BYTES * Math.max(1, this.#maxDefinition));
      const levels = page.definitions.read(count, this.#maxDefinition);
      const present = countOf(levels, this.#maxDefinition);
      complete &&= present === count;
      definitions.push(levels);
      if (present > 0) values.push(page.values(present, budget));
    }
    if (left > 0) throw new Error('it has fewer rows than its row group');
    const { schemaPath } = this.#chunk;
    if (complete && schemaPath.length === 2 && this.#maxRepetition === 0) return flatten(values);
    const [defined, repeated] = [flatten(definitions), flatten(repetitions)] as number[][];
    if (repeated[0] > 0) throw new Error('it starts in the middle of a list');
    return assembleLists([], defined, repeated, flatten(values), schemaPath);
  }

  #hold(bytes: number): void {
    this.#held.spend(bytes);
    this.#pageBytes += bytes;
  }

  async #openPage(): Promise<OpenPage> {
    this.#held.refund(this.#pageBytes);
    [this.#page, this.#pageBytes] = [undefined, 0];
    const header = await this.#pages.header();
    enforceLimit(FILE_LIMITS.parquetPageBytes, header.uncompressed_page_size, this.#file.name);
    this.#hold(header.uncompressed_page_size);
    const stored = await this.#pages.body(header);
    if (header.type === 'DICTIONARY_PAGE' && !this.#dictionary) {
      this.#dictionary = this.#readDictionary(header, stored);
      return this.#openPage();
    }
    const isV2 = header.type === 'DATA_PAGE_V2';
    const data = isV2 ? header.data_page_header_v2 : header.type === 'DATA_PAGE' && header.data_page_header;
    if (!data) throw new Error('a page is not a data page');
    const length = requireCount(data.num_values, "a page's count of values", this.#unopened);
    this.#unopened -= length;
    const sections = isV2 ? this.#sectionsV2(header, stored) : this.#sectionsV1(header, stored);
    if (this.#maxRepetition > 0) this.#hold(length * LEVEL_BYTES);
    let values: ValueReader | undefined;
    this.#page = {
      length,
      at: 0,
      repetitions:
        this.#maxRepetition > 0
          ? runsOf(sections.repetitions, this.#maxRepetition).read(length, this.#maxRepetition)
          : undefined,
      definitions: runsOf(sections.definitions, this.#maxDefinition),
      values: (count, budget) => {
        // A page of nulls may have no bytes for values, not even their header.
        values ??= this.#openValues(data.encoding, sections, length);
        return values(count, budget);
      },
    };
    return this.#page;
  }

  /** The whole page is compressed, and each kind of level has a length prefix. */
  #sectionsV1(header: PageHeader, stored: Buffer): Sections {
    const bytes = decompressPage(this.#chunk.codec, stored, header.uncompressed_page_size);
    const reader = readerOf(bytes);
    const levels = (maxLevel: number): Uint8Array => (maxLevel > 0 ? takePrefixed(reader) : new Uint8Array());
    const [repetitions, definitions] = [levels(this.#maxRepetition), levels(this.#maxDefinition)];
    return { repetitions, definitions, values: bytes.subarray(reader.offset) };
  }

  /** Only the values are compressed, and the header gives the lengths of the levels. */
  #sectionsV2({ data_page_header_v2: data, uncompressed_page_size: size }: PageHeader, stored: Buffer): Sections {
    const middle = requireCount(data?.repetition_levels_byte_length, "the size of a page's levels");
    const end =
      middle + requireCount(data?.definition_levels_byte_length, "the size of a page's levels", size - middle);
    const codec = data?.is_compressed === false ? 'UNCOMPRESSED' : this.#chunk.codec;
    return {
      repetitions: stored.subarray(0, middle),
      definitions: stored.subarray(middle, end),
      values: decompressPage(codec, stored.subarray(end), size - end),
    };
  }

  #openValues(encoding: Encoding, { definitions, values: bytes }: Sections, length: number): ValueReader {
    if (encoding === 'PLAIN_DICTIONARY' || encoding === 'RLE_DICTIONARY')
      return dictionaryValues(bytes, this.#dictionary);
    const reserve = (): number => {
      const runs = runsOf(definitions, this.#maxDefinition);
      let present = 0;
      for (let left = length; left > 0; left -= STEP) {
        const found = countOf(runs.read(Math.min(left, STEP), this.#maxDefinition), this.#maxDefinition);
        this.#hold(found * VALUE_BYTES);
        present += found;
      }
      return present;
    };
    const read = storedValues(encoding, { bytes, element: this.#type.stored, reserve });
    return (count, budget) => this.#type.convert(read(count, budget));
  }

  #readDictionary(header: PageHeader, stored: Buffer): Dictionary {
    const length = requireCount(header.dictionary_page_header?.num_values, "a dictionary's count of values");
    const bytes = decompressPage(this.#chunk.codec, stored, header.uncompressed_page_size);
    const read = storedValues('PLAIN', { bytes, element: this.#type.stored, reserve: () => length });
    const dictionary: Dictionary = { values: [], sizes: [] };
    for (let left = length; left > 0; left -= STEP) {
      const entries = read(Math.min(left, STEP), this.#held);
      this.#held.spend(entries.length * 2 * VALUE_BYTES);
      for (const entry of entries) dictionary.sizes.push(entry instanceof Uint8Array ? entry.length : 0);
      for (const value of this.#type.convert(entries)) dictionary.values.push(value);
    }
    return dictionary;
  }
}
