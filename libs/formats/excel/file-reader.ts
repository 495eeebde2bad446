import { messageOf, quote, ScorelineError, suggest } from '../../core/index.ts';
import { damaged, readRange } from '../shared/files/bytes.ts';
import type { FileContext } from '../shared/files/contract.ts';
import type { DataFile } from '../shared/files/list.ts';
import type { Sheet } from '../shared/files/sheet.ts';
import type { Grid } from './grid.ts';
import { WORKBOOK_LIMITS } from './limits.ts';
import { readWorkbook, type SheetEntry, type Workbook, ZIP_ADVICE } from './workbook.ts';
import { readWorksheet } from './worksheet.ts';

const NAMES_SHOWN = 5;

async function orDamaged<T>(file: DataFile, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof ScorelineError) throw error;
    const cutShort = messageOf(error).startsWith('End of central directory');
    throw damaged(file, `cannot be read as an Excel workbook: ${cutShort ? 'it is cut short' : messageOf(error)}`);
  }
}

const placeOf = (file: DataFile, { name }: SheetEntry): string => `${file.name}, sheet ${quote(name)}`;

function listed(sheets: readonly SheetEntry[]): string {
  const names = sheets.slice(0, NAMES_SHOWN).map(({ name, hidden }) => `${quote(name)}${hidden ? ' (hidden)' : ''}`);
  return `${names.join(', ')}${sheets.length > names.length ? ` and ${sheets.length - names.length} more` : ''}`;
}

/** A name comes before a position, since sheets are often named for years. */
function sheetNamed(file: DataFile, { sheets }: Workbook, wanted: string | number): SheetEntry {
  const key = (name: string | number): string => String(name).trim().normalize().toLowerCase();
  const sheet =
    sheets.find(({ name }) => name === wanted) ??
    sheets.find(({ name }) => key(name) === key(wanted)) ??
    (/^\d+$/.test(key(wanted)) ? sheets[Number(wanted) - 1] : undefined);
  if (sheet) return sheet;
  const names = sheets.map(({ name }) => name);
  throw damaged(file, `has no sheet ${quote(String(wanted))}. ${suggest(String(wanted), names)}`);
}

/** The sheet that the options name, or else the first that is neither hidden nor empty. */
async function chooseSheet(context: FileContext): Promise<[SheetEntry, Grid] | undefined> {
  const { file, options, warn } = context;
  const workbook = await readWorkbook(context);
  const { sheets } = workbook;
  if (options.sheet !== undefined) {
    const sheet = sheetNamed(file, workbook, options.sheet);
    const grid = await readWorksheet(workbook, sheet, placeOf(file, sheet));
    if (grid.length === 0) throw damaged(file, `has nothing in its sheet ${quote(sheet.name)}`);
    return [sheet, grid];
  }
  for (const sheet of sheets.filter(({ hidden }) => !hidden)) {
    const grid = await readWorksheet(workbook, sheet, placeOf(file, sheet));
    if (grid.length === 0) continue;
    const others = listed(sheets.filter((other) => other !== sheet));
    if (others)
      warn(`${file.name}: the sheet ${quote(sheet.name)} is read, and not ${others}. To choose, set sheet (--sheet).`);
    return [sheet, grid];
  }
  const hidden = listed(sheets.filter(({ hidden }) => hidden));
  if (hidden) throw damaged(file, `has nothing in its visible sheets. To read ${hidden}, set sheet (--sheet).`);
  return undefined;
}

/**
 * Opens one sheet of an .xlsx or .xlsm workbook, or gives undefined if every sheet is empty.
 *
 * yauzl unpacks the workbook, saxen parses its XML, and numfmt tells which formats are dates. The cells are walked here,
 * because the libraries that read whole workbooks either hold a sheet at hundreds of times its size, or do not report
 * hidden sheets, merged cells and formulas with no result.
 */
export async function openSheet(context: FileContext): Promise<Sheet | undefined> {
  const { file } = context;
  if (file.size > WORKBOOK_LIMITS.fileBytes.max && /\.zip$/i.test(file.name))
    throw new ScorelineError('UNSUPPORTED', `${file.name} ${ZIP_ADVICE}`);
  const chosen = await orDamaged(file, () => chooseSheet(context));
  if (!chosen) return undefined;
  return sheetOf(context, chosen[0], new WeakRef(chosen[1]));
}

/** The cells are held weakly, and read again if need be, since all the files of a folder are open at once. */
function sheetOf(context: FileContext, entry: SheetEntry, first: WeakRef<Grid>): Sheet {
  const name = placeOf(context.file, entry);
  let held = first;
  const read = async (): Promise<Grid> => readWorksheet(await readWorkbook(context), entry, name);
  return {
    name,
    async cells() {
      const grid = held.deref() ?? (await orDamaged(context.file, read));
      held = new WeakRef(grid);
      return grid;
    },
  };
}

/** Old and encrypted workbooks are both compound files. The first sector of the directory tells them apart. */
export async function refuseCompoundFile(file: DataFile): Promise<never> {
  const header = Buffer.concat([await readRange(file, 0, 52)], 52);
  const sectorBytes = header.readUInt16LE(30) === 12 ? 4096 : 512;
  const start = (header.readUInt32LE(48) + 1) * sectorBytes;
  const directory = (await readRange(file, start, start + sectorBytes)).toString('utf16le');
  const problem = /Encrypt|DataSpaces/.test(directory)
    ? 'is an encrypted workbook. Save a copy with no password.'
    : 'is an old Excel workbook (.xls), or another Office file of that age. Save it as .xlsx or CSV.';
  throw new ScorelineError('UNSUPPORTED', `${file.name} ${problem}`);
}
