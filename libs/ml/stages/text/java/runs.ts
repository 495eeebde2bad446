import type { CodeUnits } from '../../../../frame/index.ts';
import type { CharacterClass } from './classes.ts';

const ASCII_END = 0x80;

/** Finds the runs of a class's characters. Nothing branches at the end of a word, since a processor cannot predict those. */
export class RunFinder {
  /** The start and the end of each run of the last text. */
  edges = new Int32Array(0);
  readonly #members: CharacterClass;
  readonly #ascii: Uint8Array;

  constructor(members: CharacterClass) {
    this.#members = members;
    this.#ascii = Uint8Array.from({ length: ASCII_END }, (_, point) => Number(members.has(point)));
  }

  /** Gives the number of edges. */
  find({ text, units }: CodeUnits): number {
    const end = text.length;
    if (this.edges.length <= end) this.edges = new Int32Array(2 * end + 1);
    const { edges } = this;
    const ascii = this.#ascii;
    let count = 0;
    let inside = 0;
    for (let at = 0; at < end; at++) {
      const unit = units[at];
      let member: number;
      edges[count] = at;
      if (unit < ASCII_END) member = ascii[unit];
      else {
        const point = text.codePointAt(at) as number;
        member = this.#members.has(point) ? 1 : 0;
        if (point > 0xffff) at++;
      }
      count += member ^ inside;
      inside = member;
    }
    edges[count] = end;
    return count + inside;
  }
}
