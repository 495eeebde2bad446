/*
 * Web pages, chat programs and word processors put these characters where a plain space or quote was typed. YAML takes them
 * for text, so they become part of a key or a value, and the error that follows shows nothing wrong.
 */

const ODD_SPACE = String.raw`[\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]`;
/** The two joiners belong after a character of Persian, of an Indian script or of an emoji. */
const INVISIBLE = String.raw`(?:[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]|(?<![^ -~])[\u200c\u200d])`;
const UNSEEN = `(?:${ODD_SPACE}|${INVISIBLE})`;
const CURLY_QUOTE = '[‘’‚“”„]';

/** Within text, a no-break space may belong to a column's name, and a curly quote may be an apostrophe. */
const IN_PLAIN_TEXT = new RegExp(`(?<=^-?|:)${UNSEEN}|${UNSEEN}(?=$|#)|(?<=[ -~])${INVISIBLE}(?=[ -~])|^[‘‚“”„]`);
const ANYWHERE = new RegExp(`${UNSEEN}|${CURLY_QUOTE}`);

export interface LookAlike {
  /** In the text that was searched. */
  readonly index: number;
  readonly message: string;
}

function describe(character: string): string {
  const code = `U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
  if (new RegExp(CURLY_QUOTE).test(character)) return `a curly quote, ${character} (${code}). Use a straight quote`;
  if (new RegExp(INVISIBLE).test(character))
    return `${character === '\u200b' ? 'a zero-width space' : 'an invisible character'} (${code}). Delete it`;
  return `${/[\u00a0\u2007\u202f]/.test(character) ? 'a no-break space' : 'an unusual space'} (${code}). Use a plain space`;
}

function find(text: string, pattern: RegExp, advice = ''): LookAlike | undefined {
  const match = pattern.exec(text);
  return match ? { index: match.index, message: `There is ${describe(match[0])}${advice}` } : undefined;
}

/** A look-alike in an unquoted key or value, where it is next to never meant. */
export function lookAlikeInPlainText(text: string): LookAlike | undefined {
  return find(text, IN_PLAIN_TEXT, ' or, if it is meant, put the text in straight quotes');
}

/** Any look-alike, as the likely cause of an error on its line. */
export function lookAlikeIn(line: string): LookAlike | undefined {
  return find(line, ANYWHERE);
}

/** A line that came along from Markdown, or from JSON with comments. */
export function foreignSyntaxIn(line: string): LookAlike | undefined {
  const index = line.search(/\S/);
  if (line.startsWith('```', index)) return { index, message: "This is Markdown's code fence. Delete the line" };
  return /^\s*\/[/*]/.test(line) ? { index, message: 'A comment starts with #, in JSON too' } : undefined;
}
