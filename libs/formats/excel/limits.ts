import type { Limit } from '../../core/index.ts';

const MIB = 1024 * 1024;

export const WORKBOOK_LIMITS = {
  fileBytes: { max: 256 * MIB, of: 'bytes in an Excel workbook' },
  parts: { max: 20_000, of: 'files inside a workbook' },
  xmlBytes: { max: 1024 * MIB, of: 'bytes of XML that are read from a workbook, once unpacked' },
  ratio: { max: 100, of: 'times its own size that a workbook unpacks to, beyond 32 MiB' },
  depth: { max: 64, of: "levels of nesting in a workbook's XML" },
  tokenBytes: { max: MIB, of: "bytes in one cell, tag or comment of a workbook's XML" },
  sheets: { max: 20_000, of: 'sheets and links to other parts in a workbook' },
  styles: { max: 2 ** 17, of: 'cell styles in a workbook' },
  numberFormats: { max: 4096, of: 'number formats in a workbook' },
  merges: { max: 2 ** 21, of: 'merged ranges in a sheet' },
  rows: { max: 2 ** 20, of: 'rows in a sheet, as in Excel' },
  columns: { max: 2 ** 14, of: 'columns in a sheet, as in Excel' },
  cells: { max: 30_000_000, of: 'rows times columns in a sheet, leaving out the empty ones' },
  rowCharacters: { max: 16 * MIB, of: 'characters in one row of a sheet' },
  textBytes: { max: 512 * MIB, of: "bytes in a sheet's values, or in a workbook's shared text" },
} satisfies Record<string, Limit>;

/** A workbook may unpack to this size whatever its ratio. */
export const FREE_XML_BYTES = 32 * MIB;
