import { quote } from '../../../../core/index.ts';
import { PatternError } from '../errors.ts';
import { canBeEmpty, PatternReader, type TreeNode } from '../pattern-reader.ts';
import { anyOf, dependsOnCase, type Holds, isLineEnd, namedClass, not } from './classes.ts';

interface JavaSet {
  readonly type: 'set';
  readonly holds: Holds;
}

/** `lastLine` is `$`: the end, or just before a line break that ends the text. */
export type Anchor = 'boundary' | 'inside' | 'start' | 'end' | 'lastLine';
export type JavaNode = TreeNode<JavaSet, Anchor>;

export interface JavaPattern {
  readonly root: JavaNode;
  /** The flag `(?U)`. */
  readonly unicode: boolean;
  /** It has a `\b` or a `\B`. */
  readonly boundaries: boolean;
}

const QUANTIFIER = /[*+?]|\{(?:(\d+)|(\d+),(\d*))\}/y;
const ANCHORS = new Map<string, Anchor>([
  ['^', 'start'],
  ['\\A', 'start'],
  ['$', 'lastLine'],
  ['\\Z', 'lastLine'],
  ['\\z', 'end'],
  ['\\b', 'boundary'],
  ['\\B', 'inside'],
]);
const CONTROLS: Readonly<Record<string, number | undefined>> = { a: 7, e: 27, t: 9, n: 10, f: 12, r: 13 };

const isAsciiLetter = (point: number): boolean => (point | 0x20) >= 0x61 && (point | 0x20) <= 0x7a;

/** Writes what is between `\Q` and `\E` as escapes, as Java does before it reads a pattern. */
function unquoted(source: string): string {
  return source.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, quoted?: string) =>
    quoted === undefined ? whole : quoted.replace(/./gsu, (own) => `\\x{${own.codePointAt(0)?.toString(16)}}`),
  );
}

class Parser extends PatternReader<JavaSet, Anchor> {
  #flags = '';
  readonly #anchors = new Set<Anchor>();

  pattern(): JavaPattern {
    this.#flags = this.take(/(?:\(\?[a-zA-Z]+\))+/y)?.[0].replace(/[(?)]/g, '') ?? '';
    const unknown = /[^isuU]/.exec(this.#flags);
    if (unknown) throw new PatternError(`has the flag (?${unknown[0]})`);
    if (this.#flags.includes('i') && /u/i.test(this.#flags))
      throw new PatternError('ignores the case of characters outside ASCII');
    const root = this.whole();
    const inside = this.#anchors.has('inside');
    // Whether Java then splits a surrogate pair depends on its release.
    if (inside && canBeEmpty(root)) throw new PatternError('has \\B, and can match an empty text');
    return { root, unicode: this.#flags.includes('U'), boundaries: inside || this.#anchors.has('boundary') };
  }

  protected atom(): JavaNode {
    if (this.take(/\(/y)) return this.#group();
    if (this.take(/\{|\\b\{/y)) throw this.unreadable();
    const at = ANCHORS.get(this.take(/[$^]|\\[AZzbB]/y)?.[0] ?? '');
    if (at) {
      this.#anchors.add(at);
      return { type: 'anchor', at };
    }
    if (this.take(/\./y)) return { type: 'set', holds: this.#flags.includes('s') ? () => true : not(isLineEnd) };
    if (this.take(/\[/y)) return { type: 'set', holds: this.#class() };
    const member = this.#member();
    return { type: 'set', holds: typeof member === 'number' ? this.#range(member, member) : member };
  }

  /** Groups capture nothing here, since a token is a whole match. */
  #group(): JavaNode {
    if (this.take(/\?<?[=!]/y)) throw new PatternError('has a look-ahead or a look-behind');
    const special = !this.take(/\?:|\?<[a-zA-Z][a-zA-Z\d]*>/y) && this.take(/\?.?/y);
    if (special) throw new PatternError(`has a group that starts ${quote(`(${special[0]}`)}`);
    const item = this.choice();
    if (!this.take(/\)/y)) throw this.unreadable();
    return item;
  }

  #class(): Holds {
    const negated = this.take(/\^/y) !== undefined;
    const members: Holds[] = [];
    // A bracket that comes first is a member.
    do {
      // Java 9 changed what these mean in a negated class.
      if (this.take(/\[|&&/y)) throw new PatternError('has a class inside a class, or &&');
      if (this.take(/\\v-/y)) throw new PatternError('has a range that starts at \\v');
      const first = this.#member();
      const last = typeof first === 'number' && this.take(/-(?![[\]])/y) ? this.#member() : first;
      if (typeof first !== 'number') members.push(first);
      else if (typeof last === 'number' && first <= last) members.push(this.#range(first, last));
      else throw this.unreadable();
    } while (!this.take(/\]/y));
    return negated ? not(anyOf(members)) : anyOf(members);
  }

  #range(first: number, last: number): Holds {
    const within: Holds = (point) => point >= first && point <= last;
    if (!this.#flags.includes('i')) return within;
    return (point) => within(point) || (isAsciiLetter(point) && within(point ^ 0x20));
  }

  /** A character, or a named class. */
  #member(): number | Holds {
    const point = this.#numbered();
    if (point !== undefined) {
      if (point > 0x10ffff) throw this.unreadable();
      return point;
    }
    const named = this.take(/\\(?:([pP])(?:(\{[^}]*\})|([A-Z]))|([dDsSwWhHvV]))/y);
    if (named) {
      const [whole, sign, braced, letter, short] = named;
      const name = short?.toLowerCase() ?? braced ?? `{${letter}}`;
      const holds = namedClass(name, this.#flags.includes('U'));
      if (!holds) throw new PatternError(`has the class ${whole}`);
      if (this.#flags.includes('i') && dependsOnCase(name)) throw new PatternError(`ignores the case of ${whole}`);
      return /[A-Z]/.test(sign ?? short) ? not(holds) : holds;
    }
    const escaped = this.take(/\\([a-zA-Z\d])/y);
    const control = escaped && CONTROLS[escaped[1]];
    if (control !== undefined) return control;
    if (escaped)
      throw new PatternError(`has the ${/[1-9k]/.test(escaped[1]) ? 'back-reference' : 'escape'} ${escaped[0]}`);
    const plain = this.take(/\\(.)|([^\\])/suy);
    if (!plain) throw this.unreadable();
    return (plain[1] ?? plain[2]).codePointAt(0) as number;
  }

  /** A character that is given by its number. */
  #numbered(): number | undefined {
    const pair = this.take(/\\u([dD][89abAB][\da-fA-F]{2})\\u([dD][c-fC-F][\da-fA-F]{2})/y);
    if (pair) return String.fromCharCode(...pair.slice(1).map((unit) => Number.parseInt(unit, 16))).codePointAt(0);
    const octal = this.take(/\\0([0-3][0-7]{2}|[0-7]{1,2})/y);
    if (octal) return Number.parseInt(octal[1], 8);
    const hex = this.take(/\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|x\{([\da-fA-F]+)\})/y);
    const point = hex && Number.parseInt(hex[1] ?? hex[2] ?? hex[3], 16);
    // Releases of Java differ in whether it matches half of a pair.
    if (point !== undefined && point >= 0xd800 && point <= 0xdfff)
      throw new PatternError('has half of a surrogate pair');
    return point;
  }
}

/** Reads a regular expression in the syntax of Java's `Pattern`. */
export function parseJavaPattern(source: string): JavaPattern {
  return new Parser(unquoted(source), QUANTIFIER).pattern();
}
