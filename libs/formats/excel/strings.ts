import { enforceLimit } from '../../core/index.ts';
import { ByteWriter } from '../shared/records/byte-writer.ts';
import type { Archive } from './archive.ts';
import { WORKBOOK_LIMITS } from './limits.ts';

/** What the offset of a shared string costs. */
const OFFSET_BYTES = 16;

/** Excel writes a character that XML cannot hold as `_x000D_`. */
export function unescapeControls(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** Joins the runs of a string, without the phonetic guides that Japanese text carries. */
export class RichText {
  readonly #place: string;
  #text = '';
  #inGuide = false;

  constructor(place: string) {
    this.#place = place;
  }

  open(name: string): void {
    if (name === 'rPh') this.#inGuide = true;
  }

  close(name: string, text: string): void {
    if (name === 'rPh') this.#inGuide = false;
    if (name !== 't' || this.#inGuide) return;
    this.#text += unescapeControls(text);
    enforceLimit(WORKBOOK_LIMITS.tokenBytes, this.#text.length, this.#place);
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return text;
  }
}

/** The text that cells refer to by number. */
export type SharedStrings = (index: number) => string | undefined;

/** The strings are held outside the JavaScript heap, which ends the process when it is full. */
export async function readSharedStrings(archive: Archive, part: string, place: string): Promise<SharedStrings> {
  const out = new ByteWriter(1024);
  const offsets = [0];
  const rich = new RichText(place);
  await archive.visit(part, {
    open: (name) => rich.open(name),
    close(name, text) {
      rich.close(name, text);
      if (name !== 'si') return;
      out.text(rich.take());
      enforceLimit(WORKBOOK_LIMITS.textBytes, out.at + offsets.push(out.at) * OFFSET_BYTES, place);
    },
  });
  return (index) =>
    index in offsets && index + 1 in offsets
      ? out.bytes.toString('utf8', offsets[index], offsets[index + 1])
      : undefined;
}
