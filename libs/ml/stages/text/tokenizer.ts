import { describeLimit } from '../../../core/index.ts';
import { compileRegex, ExpressionError, type Regex } from '../../../sql/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { Alphabet, isWordSymbol } from './alphabet.ts';
import { unitsOf } from './characters.ts';
import { PatternError, TextTooLarge } from './errors.ts';
import { type Pattern, type PatternNode, parsePattern } from './pattern-syntax.ts';

export type Tokenizer = (text: string) => string[];

/** A pattern that finds each longest run of one set's characters, as the default, `\b\w\w+\b`, does. */
interface Run {
  readonly symbols: readonly number[];
  readonly minLength: number;
  /** It is between two `\b`, so the run must be a whole word. */
  readonly wholeWords: boolean;
}

function runOf({ root }: Pattern, alphabet: Alphabet): Run | undefined {
  const all = root.type === 'sequence' ? root.items : [root];
  const wholeWords = [all[0], all[all.length - 1]].every((node) => node.type === 'anchor' && node.at === 'boundary');
  let symbols: number[] | undefined;
  let [minLength, maxLength] = [0, 0];
  for (const node of wholeWords ? all.slice(1, -1) : all) {
    const { item, min, max, lazy } = node.type === 'repeat' ? node : { item: node, min: 1, max: 1, lazy: false };
    if (item.type !== 'set' || lazy) return undefined;
    const own = alphabet.symbolsIn(item);
    if (symbols && String(own) !== String(symbols)) return undefined;
    symbols = own;
    minLength += min;
    maxLength += max;
  }
  if (!symbols || Number.isFinite(maxLength) || (wholeWords && !symbols.every(isWordSymbol))) return undefined;
  return { symbols, minLength, wholeWords };
}

function runTokenizer({ symbols, minLength, wholeWords }: Run, alphabet: Alphabet): Tokenizer {
  const isMember = new Uint8Array(256);
  for (const symbol of symbols) isMember[symbol] = 1;
  return (text) => {
    const tokens: string[] = [];
    let start = 0;
    let length = 0;
    let afterWord = false;
    for (let at = 0; at < text.length; ) {
      const point = text.codePointAt(at) as number;
      const symbol = alphabet.symbolOf(point);
      const next = at + unitsOf(point);
      if (isMember[symbol]) {
        length++;
      } else {
        const inWord = wholeWords && isWordSymbol(symbol);
        if (length >= minLength && !afterWord && !inWord) tokens.push(text.slice(start, at));
        start = next;
        length = 0;
        afterWord = inWord;
      }
      at = next;
    }
    if (length >= minLength && !afterWord) tokens.push(text.slice(start));
    return tokens;
  };
}

const ANCHORS = { boundary: '\\b', inside: '\\B', start: '\\A', end: '\\z' };

/** The pattern in RE2's syntax, over the alphabet's symbols. */
function translate(node: PatternNode, alphabet: Alphabet): string {
  const inner = (item: PatternNode): string => translate(item, alphabet);
  switch (node.type) {
    case 'set':
      // No character has the symbol "!", so a set of nothing is still a class.
      return `[${String.fromCharCode(...alphabet.symbolsIn(node)) || '!'}]`;
    case 'anchor':
      return ANCHORS[node.at];
    case 'sequence':
      return node.items.map(inner).join('');
    case 'choice':
      return `(?:${node.items.map(inner).join('|')})`;
    case 'capture':
      return `(${inner(node.item)})`;
    case 'repeat':
      return `(?:${inner(node.item)}){${node.min},${Number.isFinite(node.max) ? node.max : ''}}${node.lazy ? '?' : ''}`;
  }
}

function compile({ root }: Pattern, alphabet: Alphabet): Regex {
  try {
    return compileRegex(translate(root, alphabet));
  } catch (error) {
    throw error instanceof ExpressionError ? new PatternError('is too large') : error;
  }
}

function regexTokenizer(pattern: Pattern, alphabet: Alphabet): Tokenizer {
  const regex = compile(pattern, alphabet);
  const group = Number(pattern.captures);
  return (text) => {
    const symbols = Buffer.allocUnsafe(text.length);
    const starts: number[] = [];
    for (let at = 0; at < text.length; ) {
      const point = text.codePointAt(at) as number;
      symbols[starts.length] = alphabet.symbolOf(point);
      starts.push(at);
      at += unitsOf(point);
    }
    const tokens: string[] = [];
    const refusal = regex.eachMatch(symbols.toString('latin1', 0, starts.length), (match) => {
      const start = match.start(group);
      tokens.push(start < 0 ? '' : text.slice(starts[start] ?? text.length, starts[match.end(group)] ?? text.length));
      return true;
    });
    if (refusal) throw new TextTooLarge(refusal.message);
    return tokens;
  };
}

/** Python's `re.findall`, in linear time. Throws a {@link PatternError} for a pattern that it cannot reproduce. */
export function patternTokenizer(source: string): Tokenizer {
  if (source.length > ML_LIMITS.tokenPattern.max)
    throw new PatternError(`is over the limit of ${describeLimit(ML_LIMITS.tokenPattern)}`);
  const pattern = parsePattern(source);
  const alphabet = new Alphabet(pattern);
  const run = runOf(pattern, alphabet);
  return run ? runTokenizer(run, alphabet) : regexTokenizer(pattern, alphabet);
}

/** What keeps a pattern from being used, worded to follow it: "has a look-ahead or a look-behind". */
export function tokenPatternProblem(source: string): string | undefined {
  try {
    patternTokenizer(source);
    return undefined;
  } catch (error) {
    if (error instanceof PatternError) return error.message;
    throw error;
  }
}
