import { createRequire } from 'node:module';
import { enforceLimit } from '../../core/index.ts';
import { WORKBOOK_LIMITS } from './limits.ts';

/** Values are as they were written: {@link unescapeXml} gives their text. */
export type Attributes = Readonly<Record<string, string | undefined>>;

/** Names come without their namespace prefix, which each writer chooses for itself. */
export interface XmlVisitor {
  open(name: string, attributes: () => Attributes): void;
  /** `text` is what the element holds after its last child. */
  close?(name: string, text: string): void;
}

/** The part of saxen that is used. It ships no types. */
interface SaxParser {
  on(event: 'openTag', listener: (name: string, attributes: () => Attributes) => void): void;
  on(event: 'closeTag' | 'text' | 'cdata', listener: (value: string) => void): void;
  write(xml: string): void;
  end(): void;
}

const { Parser }: { Parser: new () => SaxParser } = createRequire(import.meta.url)('saxen');

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** saxen's own decoder cuts a character above U+FFFF, such as an emoji, to 16 bits. */
export function unescapeXml(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d+|x[\da-fA-F]+));/g, (_, name?: string, code?: string) =>
    name ? ENTITIES[name] : String.fromCodePoint(Number(`0${code}`)),
  );
}

export const isTrue = (attribute: string | undefined): boolean => attribute === '1' || attribute === 'true';

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

function encodingOf([first, second]: Buffer): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

/** Parses as the bytes arrive. saxen reads no DTD, so no entity is ever expanded or fetched. */
export async function parseXml(content: AsyncIterable<Buffer>, visitor: XmlVisitor, place: string): Promise<void> {
  const parser = new Parser();
  let [depth, sinceTag, text] = [0, 0, ''];
  parser.on('openTag', (name, attributes) => {
    enforceLimit(WORKBOOK_LIMITS.depth, ++depth, place);
    sinceTag = 0;
    text = '';
    visitor.open(localName(name), attributes);
  });
  parser.on('text', (value) => {
    text += unescapeXml(value.includes('\r') ? value.replace(/\r\n?/g, '\n') : value);
  });
  parser.on('cdata', (value) => {
    text += value;
  });
  parser.on('closeTag', (name) => {
    depth--;
    visitor.close?.(localName(name), text);
    text = '';
  });

  let decoder: TextDecoder | undefined;
  let rest = '';
  for await (const bytes of content) {
    // An unfinished token is scanned again with each piece, so a long one would take quadratic time.
    sinceTag += bytes.length;
    enforceLimit(WORKBOOK_LIMITS.tokenBytes, sinceTag, place);
    decoder ??= new TextDecoder(encodingOf(bytes), { fatal: true });
    const xml = rest + decoder.decode(bytes, { stream: true });
    // saxen is given whole tags: in a tag that is cut short, it takes a ">" inside a value for the end.
    const cut = Math.max(0, xml.lastIndexOf('<'));
    parser.write(xml.slice(0, cut));
    rest = xml.slice(cut);
  }
  parser.write(rest);
  parser.end();
  if (depth > 0) throw new Error('its XML is cut short');
}
