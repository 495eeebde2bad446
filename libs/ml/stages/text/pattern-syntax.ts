import { quote } from '../../../core/index.ts';
import { DIGIT, LETTER, OTHER, SPACE, WORD } from './characters.ts';
import { PatternError } from './errors.ts';
import { canBeEmpty, PatternReader, type TreeNode } from './pattern-reader.ts';

/** One character: of one of these kinds or in one of these ranges, unless `negated`. */
export interface CharacterSet {
  readonly type: 'set';
  readonly kinds: number;
  readonly ranges: readonly (readonly [first: number, last: number])[];
  readonly negated: boolean;
}

type Anchor = 'boundary' | 'inside' | 'start' | 'end';

export type PatternNode = TreeNode<CharacterSet, Anchor>;

export interface Pattern {
  readonly root: PatternNode;
  readonly sets: readonly CharacterSet[];
  readonly captures: boolean;
  readonly ascii: boolean;
  readonly ignoreCase: boolean;
}

const KINDS_BY_ESCAPE: Readonly<Record<string, number | undefined>> = {
  d: DIGIT,
  D: LETTER | SPACE | OTHER,
  s: SPACE,
  S: WORD | OTHER,
  w: WORD,
  W: SPACE | OTHER,
};
const ANCHORS = { b: 'boundary', B: 'inside', A: 'start', Z: 'end' } as const;
/** `\b` is a backspace only inside a class. */
const CONTROLS: Readonly<Record<string, number | undefined>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };
const NEWLINE = 10;
const QUANTIFIER = /[*+?]|\{(?:(\d+)|(\d*),(\d*))\}/y;

/** An escape or a plain character. */
type Member = { readonly kinds: number } | { readonly point: number };

class Parser extends PatternReader<CharacterSet, Anchor> {
  readonly #sets: CharacterSet[] = [];
  #flags = '';
  #captures = false;

  pattern(): Pattern {
    this.#flags = this.take(/(?:\(\?[a-zA-Z]+\))+/y)?.[0].replace(/[(?)]/g, '') ?? '';
    const unknown = /[^aisu]/.exec(this.#flags);
    if (unknown) throw new PatternError(`has the flag (?${unknown[0]})`);
    const root = this.whole();
    // After an empty match, Python searches on in a way of its own.
    if (canBeEmpty(root)) throw new PatternError('can match an empty text');
    const [ascii, ignoreCase] = ['a', 'i'].map((flag) => this.#flags.includes(flag));
    return { root, sets: this.#sets, captures: this.#captures, ascii, ignoreCase };
  }

  protected atom(): PatternNode {
    if (this.take(/\(/y)) return this.#group();
    if (this.take(/\[/y)) return this.#class();
    if (this.take(/\./y)) return this.#set(0, this.#flags.includes('s') ? [] : [[NEWLINE, NEWLINE]], true);
    if (this.take(/\^/y)) return { type: 'anchor', at: 'start' };
    if (this.take(/\$/y)) throw new PatternError('has the anchor $');
    const anchor = this.take(/\\([bBAZ])/y);
    if (anchor) return { type: 'anchor', at: ANCHORS[anchor[1] as keyof typeof ANCHORS] };
    const member = this.#member();
    return 'kinds' in member ? this.#set(member.kinds, []) : this.#set(0, [[member.point, member.point]]);
  }

  #group(): PatternNode {
    if (this.take(/\?<?[=!]/y)) throw new PatternError('has a look-ahead or a look-behind');
    const captures = !this.take(/\?:/y);
    const special = captures && !this.take(/\?P<\w+>/y) && this.take(/\?.?/y);
    if (special) throw new PatternError(`has a group that starts ${quote(`(${special[0]}`)}`);
    if (captures && this.#captures) throw new PatternError('has more than one capturing group');
    this.#captures ||= captures;
    const item = this.choice();
    if (!this.take(/\)/y)) throw this.unreadable();
    return captures ? { type: 'capture', item } : item;
  }

  #class(): CharacterSet {
    const negated = this.take(/\^/y) !== undefined;
    const ranges: [number, number][] = [];
    let kinds = 0;
    // A bracket that comes first is a member.
    do {
      const first = this.#member();
      const last = this.take(/-(?!\])/y) ? this.#member() : first;
      if ('point' in first && 'point' in last && first.point <= last.point) ranges.push([first.point, last.point]);
      else if ('kinds' in first && first === last) kinds |= first.kinds;
      else throw this.unreadable();
    } while (!this.take(/\]/y));
    return this.#set(kinds, ranges, negated);
  }

  #member(): Member {
    const hex = this.take(/\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4})/y);
    if (hex) return { point: Number.parseInt(hex[0].slice(2), 16) };
    const named = this.take(/\\([a-zA-Z\d])/y);
    if (named) {
      const [kinds, point] = [KINDS_BY_ESCAPE[named[1]], CONTROLS[named[1]]];
      if (kinds !== undefined) return { kinds };
      if (point !== undefined) return { point };
      throw new PatternError(
        `has ${/\d/.test(named[1]) ? 'a back-reference or an octal escape,' : 'the escape'} ${named[0]}`,
      );
    }
    const point = this.take(/\\.|[^\\]/suy)?.[0]
      .replace(/^\\/, '')
      .codePointAt(0);
    if (point === undefined) throw this.unreadable();
    return { point };
  }

  #set(kinds: number, ranges: CharacterSet['ranges'], negated = false): CharacterSet {
    if (this.#flags.includes('i') && ranges.some(([, last]) => last > 0x7f))
      throw new PatternError('ignores the case of a character outside ASCII');
    const set = { type: 'set', kinds, ranges, negated } as const;
    this.#sets.push(set);
    return set;
  }
}

/** Reads a regular expression in the syntax of Python's `re`. */
export function parsePattern(source: string): Pattern {
  return new Parser(source, QUANTIFIER).pattern();
}
