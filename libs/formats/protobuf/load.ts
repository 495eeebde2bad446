import { realpath } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { enforceLimit, quote } from '../../core/index.ts';
import { PROTOBUF_LIMITS } from '../shared/limits.ts';
import type { CodecContext } from '../shared/records/options.ts';
import { readSchemaFile } from '../shared/records/schema-file.ts';
import type { Schema } from '../shared/schema-registry/client.ts';
import type { SchemaFormat } from '../shared/schema-registry/writer-schemas.ts';
import { isDescriptor, parseDescriptor } from './descriptor.ts';
import { isBuiltIn } from './schema/built-in.ts';
import type { FileDeclaration } from './schema/declarations.ts';
import { parseProto } from './schema/parse.ts';
import { ProtoSchema } from './schema/schema.ts';

const parse = (text: string, where: string): FileDeclaration =>
  isDescriptor(text) ? parseDescriptor(text, where) : parseProto(text, where);

export const PROTOBUF = {
  type: 'PROTOBUF',
  compile({ text, references }: Pick<Schema, 'text' | 'references'>, where: string): ProtoSchema {
    const imports = references
      .filter(({ name }) => !isBuiltIn(name))
      .map(({ name, text }) => [name, parse(text, `${where}, in its import ${quote(name)},`)] as const);
    return new ProtoSchema(parse(text, where), new Map(imports), where);
  },
} satisfies SchemaFormat<ProtoSchema>;

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

export interface LoadedFile {
  readonly schema: ProtoSchema;
  readonly text: string;
  /** Whether it imports any file that is not built in. */
  readonly hasImports: boolean;
}

/**
 * Reads a .proto file and its imports, which are sought in its folder and then in each folder above. For a file inside
 * `baseDir` the search stays inside too: a spec sent over HTTP may read nothing beyond the data folder.
 */
export async function loadSchemaFile(schemaFile: string, context: CodecContext): Promise<LoadedFile> {
  const { baseDir = '.' } = context;
  const { path, text } = await readSchemaFile(schemaFile, context);
  const file = parseProto(text, path);
  const base = await realpath(baseDir).catch(() => resolve(baseDir));
  const confined = isInside(base, await realpath(path));
  const locate = async (name: string): Promise<string | undefined> => {
    for (let folder = dirname(path); name.endsWith('.proto'); folder = dirname(folder)) {
      const found = await realpath(join(folder, name)).catch(() => undefined);
      if (found !== undefined && (!confined || isInside(base, found))) return found;
      if (folder === dirname(folder)) break;
    }
    return undefined;
  };

  const imports = new Map<string, FileDeclaration>();
  const wanted = new Set(file.imports);
  for (const name of wanted) {
    enforceLimit(PROTOBUF_LIMITS.imports, wanted.size, path);
    const found = isBuiltIn(name) ? undefined : await locate(name);
    if (found === undefined) continue;
    const imported = parseProto((await readSchemaFile(found, context)).text, found);
    imports.set(name, imported);
    for (const next of imported.imports) wanted.add(next);
  }
  return { schema: new ProtoSchema(file, imports, path), text, hasImports: !file.imports.every(isBuiltIn) };
}
