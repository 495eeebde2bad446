import {
  Composer,
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  type Scalar,
} from 'yaml';
import { describeLimit, type ErrorCode, type Limit, quote, ScorelineError } from '../core/index.ts';
import { SPEC_LIMITS } from './limits.ts';
import { foreignSyntaxIn, lookAlikeIn, lookAlikeInPlainText } from './look-alikes.ts';

export type SpecPath = readonly PropertyKey[];

/** A file is found by the very characters of its name. */
const PATH_KEY = /^(?:path|module)$|File$/;

/** YAML text, of which JSON is a subset, as plain data that remembers where each value was written. */
export class YamlSource {
  readonly value: unknown;
  readonly #text: string;
  readonly #name: string;
  readonly #lines = new LineCounter();
  readonly #root: unknown;
  /** What each alias stands for. */
  readonly #targets = new Map<unknown, unknown>();
  readonly #anchors = new Map<string, unknown>();
  #values = 0;

  constructor(text: string, name: string) {
    this.#text = text;
    this.#name = name;
    this.#root = this.#compose(text).contents;
    this.value = this.#toData(this.#root, 0);
  }

  /** `name:line:column` of the value at `path`, or of its key, or else of the nearest thing that holds it. */
  locate(path: SpecPath, part: 'key' | 'value'): string {
    return this.#place(this.#offsetAt(path, part));
  }

  hint(path: SpecPath, part: 'key' | 'value'): string {
    return this.#hintAt(this.#offsetAt(path, part));
  }

  /** A further line for an error, if the line at `offset` shows a likely cause. */
  #hintAt(offset: number): string {
    const start = this.#text.lastIndexOf('\n', offset - 1) + 1;
    const [line] = this.#text.slice(start).split(/\n|(?:^| )#/, 1);
    const found = foreignSyntaxIn(line) ?? lookAlikeIn(line);
    return found ? `\n${this.#place(start + found.index)}: ${found.message}` : '';
  }

  #offsetAt(path: SpecPath, part: 'key' | 'value'): number {
    let node = this.#root;
    let shown = node;
    for (const step of path) {
      const parent = this.#targets.get(node) ?? node;
      const pair = isMap(parent) ? parent.items.find(({ key }) => keyText(key) === step) : undefined;
      node = isSeq(parent) && typeof step === 'number' ? parent.items[step] : pair?.value;
      if (node === undefined) break;
      shown = pair && (part === 'key' || !isScalar(node)) ? pair.key : node;
    }
    return offsetOf(shown);
  }

  #place(offset: number): string {
    const { line, col } = this.#lines.linePos(offset);
    return `${this.#name}:${Math.max(1, line)}:${Math.max(1, col)}`;
  }

  #error(offset: number, message: string, code: ErrorCode = 'BAD_SPEC'): ScorelineError {
    return new ScorelineError(code, `${this.#place(offset)}: ${message}`);
  }

  #enforce(limit: Limit, actual: number, offset: number): void {
    if (actual > limit.max) throw this.#error(offset, `over the limit of ${describeLimit(limit)}`, 'LIMIT_EXCEEDED');
  }

  #compose(text: string): Document.Parsed {
    const parser = new Parser(this.#lines.addNewLine);
    const tokens: CST.Token[] = [];
    this.#lines.addNewLine(0);
    // The composer recurses, so depth is checked while the parser, which does not, is still reading.
    const quotedAt: number[] = [];
    let [previous, inBlock] = ['', false];
    for (const lexeme of new Lexer().lex(text)) {
      const { offset } = parser;
      tokens.push(...parser.next(lexeme));
      if (previous === CST.SCALAR) {
        const found = inBlock ? undefined : lookAlikeInPlainText(lexeme);
        if (found) throw this.#error(offset + found.index, found.message);
        inBlock = false;
      } else inBlock ||= CST.tokenType(lexeme) === 'block-scalar-header';
      if (/^["']/.test(lexeme)) quotedAt.push(offset);
      previous = lexeme;
      this.#enforce(SPEC_LIMITS.depth, parser.stack.length - 2, parser.offset);
    }
    tokens.push(...parser.end());
    // The library's own check for repeated keys is quadratic.
    const composer = new Composer({ uniqueKeys: false, schema: 'core', merge: false, resolveKnownTags: false });
    const [document, ...others] = composer.compose(tokens, true, text.length);
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) {
      // A quote that is not closed is reported where its text ends, which may be lines later.
      const opening = /^Missing closing ["']quote/.test(problem.message)
        ? quotedAt.findLast((at) => at < problem.pos[0])
        : undefined;
      throw this.#error(problem.pos[0], problem.message + this.#hintAt(opening ?? problem.pos[0]));
    }
    const second = others.find(({ contents }) => !isScalar(contents) || contents.value !== null);
    if (second) throw this.#error(second.range[0], 'A second YAML document starts here, but a file holds one spec');
    return document;
  }

  /**
   * macOS stores an accent apart from its letter, and text that is pasted from there would never equal the data's. So they are
   * joined, as in a CSV file. An accent that is written as an escape stays apart.
   */
  #valueOf({ value, range }: Scalar): unknown {
    if (typeof value !== 'string' || !range || value === value.normalize()) return value;
    const written = this.#text.slice(range[0], range[1]);
    return written === written.normalize() ? value : value.normalize();
  }

  /** `inAlias` is set inside an alias, where anchors have been seen already and must not be declared anew. */
  #toData(node: unknown, depth: number, inAlias = false, asWritten = false): unknown {
    const offset = offsetOf(node);
    this.#enforce(SPEC_LIMITS.values, ++this.#values, offset);
    this.#enforce(SPEC_LIMITS.depth, depth, offset);
    if (isAlias(node)) {
      if (!inAlias) this.#targets.set(node, this.#anchors.get(node.source));
      this.#enforce(SPEC_LIMITS.aliases, this.#targets.size, offset);
      const target = this.#targets.get(node);
      if (!target) throw this.#error(offset, `No anchor is named ${quote(node.source)}. Quote text that starts with *`);
      return this.#toData(target, depth + 1, true, asWritten);
    }
    if (isNode(node) && node.anchor && !inAlias) this.#anchors.set(node.anchor, node);
    if (isSeq(node)) return node.items.map((item) => this.#toData(item, depth + 1, inAlias, asWritten));
    if (isScalar(node)) return asWritten ? node.value : this.#valueOf(node);
    if (!isMap(node)) return null;

    const own = new Map<string, unknown>();
    let merged: [string, unknown][] = [];
    for (const pair of node.items) {
      const key = keyText(pair.key);
      if (key === undefined) throw this.#error(offsetOf(pair.key), 'A key must be plain text');
      if (own.has(key)) throw this.#error(offsetOf(pair.key), `The key ${quote(key)} is given twice`);
      // Zod would silently ignore this key.
      if (key === '__proto__') throw this.#error(offsetOf(pair.key), '"__proto__" cannot be a key');
      const value = this.#toData(pair.value, depth + 1, inAlias, PATH_KEY.test(key));
      if (key === '<<' && isAlias(pair.value) && isRecord(value)) merged = Object.entries(value);
      else own.set(key, value);
    }
    return Object.fromEntries([...merged, ...own]);
  }
}

export function isRecord(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function offsetOf(node: unknown): number {
  return isNode(node) ? (node.range?.[0] ?? 0) : 0;
}

/** A key is a name, so `1.0` and `null` stay as they were written. */
function keyText(key: unknown): string | undefined {
  if (!isScalar(key)) return undefined;
  return typeof key.value === 'string' ? key.value : (key.source ?? String(key.value));
}
