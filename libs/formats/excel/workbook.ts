import { posix } from 'node:path';
import { enforceLimit, ScorelineError } from '../../core/index.ts';
import type { FileContext } from '../shared/files/contract.ts';
import { Archive } from './archive.ts';
import { WORKBOOK_LIMITS } from './limits.ts';
import { type DateSystem, type NumberFormat, readFormats } from './number-formats.ts';
import { readSharedStrings, type SharedStrings, unescapeControls } from './strings.ts';
import { type Attributes, isTrue, unescapeXml } from './xml.ts';

export interface SheetEntry {
  readonly name: string;
  readonly hidden: boolean;
  /** The sheet's XML in the archive. */
  readonly part: string;
}

/** What is needed to read any sheet. */
export interface Workbook {
  readonly archive: Archive;
  /** In the order of their tabs. Charts and macro sheets are left out. */
  readonly sheets: readonly SheetEntry[];
  readonly dateSystem: DateSystem;
  /** The writer asks Excel to calculate every formula on opening, as programs that cannot calculate do. */
  readonly recalculates: boolean;
  readonly strings: SharedStrings;
  /** By cell style. */
  readonly formats: readonly NumberFormat[];
}

interface Relation {
  readonly id: string;
  /** The last word of the type's URL, which is the same in transitional and in strict workbooks. */
  readonly type: string;
  readonly part: string;
}

export const ZIP_ADVICE = 'is a ZIP archive. Unpack it.';

async function relationsOf(archive: Archive, owner: string, place: string): Promise<Relation[]> {
  const folder = posix.dirname(`/${owner}`);
  const list = posix.join(folder, '_rels', `${posix.basename(owner)}.rels`).slice(1);
  const relations: Relation[] = [];
  if (!archive.has(list)) return relations;
  await archive.visit(list, {
    open(name, attributes) {
      if (name !== 'Relationship') return;
      const { Id: id = '', Type: type = '', Target: target = '' } = attributes();
      const part = posix.resolve(folder, unescapeXml(target).replaceAll('\\', '/')).slice(1);
      enforceLimit(WORKBOOK_LIMITS.sheets, relations.push({ id, type: posix.basename(type), part }), place);
    },
  });
  return relations;
}

/** Why an archive is not a workbook that can be read, and what to do. `main` is its main part, if it has one. */
function refusal(archive: Archive, main: string | undefined): string | undefined {
  if (main === undefined) {
    if (archive.has('content.xml') && archive.has('mimetype'))
      return 'is an OpenDocument file (.ods). Save it as .xlsx or CSV.';
    return archive.has('Index/Document.iwa') ? 'is an Apple Numbers file. Export it as .xlsx or CSV.' : ZIP_ADVICE;
  }
  if (main.endsWith('.bin')) return 'is a binary Excel workbook (.xlsb). Save it as .xlsx or CSV.';
  return /^(?:word|ppt)\//.test(main) ? 'is a Word or PowerPoint document, not a table.' : undefined;
}

export async function readWorkbook(context: FileContext): Promise<Workbook> {
  const place = context.file.name;
  const archive = await Archive.open(context);
  const main = (await relationsOf(archive, '', place)).find(({ type }) => type === 'officeDocument')?.part;
  const refused = refusal(archive, main);
  if (refused || main === undefined) throw new ScorelineError('UNSUPPORTED', `${place} ${refused}`);

  const relations = await relationsOf(archive, main, place);
  const worksheets = new Map(relations.filter(({ type }) => type === 'worksheet').map(({ id, part }) => [id, part]));
  const sheets: SheetEntry[] = [];
  const addSheet = (sheet: Attributes): void => {
    const part = worksheets.get(Object.entries(sheet).find(([key]) => key.endsWith(':id'))?.[1] ?? '');
    if (part === undefined) return;
    const name = unescapeControls(unescapeXml(sheet.name ?? ''));
    sheets.push({ name, hidden: sheet.state === 'hidden' || sheet.state === 'veryHidden', part });
    enforceLimit(WORKBOOK_LIMITS.sheets, sheets.length, place);
  };
  let [is1904, recalculates] = [false, false];
  await archive.visit(main, {
    open(name, attributes) {
      if (name === 'sheet') addSheet(attributes());
      else if (name === 'workbookPr') is1904 ||= isTrue(attributes().date1904);
      else if (name === 'calcPr') recalculates = isTrue(attributes().fullCalcOnLoad);
    },
  });

  const partOf = (wanted: string): string | undefined =>
    relations.find(({ type, part }) => type === wanted && archive.has(part))?.part;
  const [strings, styles] = [partOf('sharedStrings'), partOf('styles')];
  return {
    archive,
    sheets,
    dateSystem: is1904 ? 1904 : 1900,
    recalculates,
    strings: strings ? await readSharedStrings(archive, strings, place) : () => undefined,
    formats: styles ? await readFormats(archive, styles, place) : [],
  };
}
