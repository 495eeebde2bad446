import { crc32, deflateRawSync } from 'node:zlib';
import { zipOf } from '../../../support/zip.ts';

const relations = (...pairs: [type: string, target: string][]): string =>
  `<Relationships>${pairs.map(([type, target], id) => `<Relationship Id="r${id}" Type="urn:x/${type}" Target="${target}"/>`).join('')}</Relationships>`;

export const SHEET_PART = 'xl/sheet.xml';

/** The parts of the least workbook around one sheet's XML, for what no library would write. */
export function partsOf(sheet: string, strings = ''): Record<string, string> {
  return {
    '_rels/.rels': relations(['officeDocument', 'xl/workbook.xml']),
    'xl/_rels/workbook.xml.rels': relations(
      ['worksheet', '/xl/sheet.xml'],
      ['sharedStrings', 'strings.xml'],
      ['styles', 'styles.xml'],
    ),
    'xl/workbook.xml': '<workbook><sheets><sheet name="S" r:id="r0"/></sheets></workbook>',
    'xl/strings.xml': `<sst>${strings}</sst>`,
    'xl/styles.xml':
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d/m/y h:mm"/></numFmts><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>',
    [SHEET_PART]: sheet,
  };
}

export type Cell = string | number | boolean | Date | null;

function cellXml(value: Cell): string {
  if (value === null) return '<c/>';
  if (value instanceof Date) return `<c s="2"><v>${value.getTime() / 86_400_000 + 25_569}</v></c>`;
  if (typeof value !== 'string') return `<c t="${typeof value === 'number' ? 'n' : 'b'}"><v>${Number(value)}</v></c>`;
  return `<c t="inlineStr"><is><t>${value.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</t></is></c>`;
}

export const rowsXml = (rows: readonly Cell[][]): string =>
  rows.map((row) => `<row>${row.map(cellXml).join('')}</row>`).join('');

export const sheetXml = (rows: string, after = ''): string =>
  `<worksheet><sheetData>${rows}</sheetData>${after}</worksheet>`;

export const workbookOf = (rows: readonly Cell[][]): Buffer => zipOf(partsOf(sheetXml(rowsXml(rows))));

/** A workbook whose sheet is deflated, and says that it unpacks to `statedSize` bytes. */
export function deflatedWorkbook(sheet: string, statedSize = sheet.length): Buffer {
  const zip = zipOf({ ...partsOf(''), [SHEET_PART]: deflateRawSync(sheet) });
  const entry = zip.lastIndexOf('PK\x01\x02');
  zip.writeUInt16LE(8, entry + 10);
  zip.writeUInt32LE(crc32(sheet), entry + 16);
  zip.writeUInt32LE(statedSize, entry + 24);
  return zip;
}
