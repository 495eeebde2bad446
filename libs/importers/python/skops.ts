import { enforceLimit, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { readZip } from '../archive.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { arrayFromList, masked, scalarOf, shapeOf } from './arrays.ts';
import { Budget, COST } from './budget.ts';
import { valueOfCall } from './calls.ts';
import { damaged } from './cursor.ts';
import { floatOfText, integerOfText } from './literals.ts';
import { globalNamed } from './names.ts';
import { readNpy } from './npy.ts';
import { indexOf } from './pandas.ts';
import { untangle } from './untangle.ts';
import { NdArray, PyGlobal, PyObject, type PyValue } from './values.ts';

const SCHEMA = 'schema.json';
const NEWEST_PROTOCOL = 2;

/** The lengths of a zip's last record, and of a file's record in its directory without the name. */
const ZIP = { end: 22, entry: 46 };

type Json = Readonly<Record<string, unknown>>;
type Files = ReadonlyMap<string, Buffer>;

/** skops writes its schema last, at the top of the zip. */
export function isSkops(bytes: Buffer): boolean {
  const last = bytes.subarray(-(ZIP.entry + SCHEMA.length + ZIP.end), -ZIP.end).toString('latin1');
  return bytes.toString('latin1', 0, 2) === 'PK' && last.startsWith('PK\x01\x02') && last.slice(ZIP.entry) === SCHEMA;
}

function objectOf(value: unknown): Json {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw damaged('its schema lacks a node');
  return value as Json;
}

function listOf(value: unknown): readonly unknown[] {
  if (!Array.isArray(value)) throw damaged('its schema lacks a list');
  return value;
}

function textOf(value: unknown): string {
  if (typeof value !== 'string') throw damaged('its schema lacks a name or a value');
  return value;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw damaged(`its schema is not JSON (${messageOf(cause)})`, cause);
  }
}

/** None, a boolean, a number or text, as Python's `json` writes it. */
function scalarOfJson(text: string): PyValue {
  if (/^-?\d+$/.test(text)) return integerOfText(text);
  if (/^(?:NaN|-?Infinity)$/.test(text)) return Number(text);
  if (!/^["\w-]/.test(text)) throw damaged('its schema lacks a value');
  return parseJson(text) as PyValue;
}

/*
 * A dict's keys are JSON's, and their types are listed beside them in order. JavaScript would move the keys that are
 * whole numbers to the front, so those are marked while they are parsed. skops starts a line with each key.
 */
const markKeys = (schema: string): string => schema.replace(/\n( *)"(?=(?:\\u0000)*\d+":)/g, '\n$1"\\u0000');
const unmarked = (key: string): string => (/^\0+\d+$/.test(key) ? key.slice(1) : key);

function keyOf(text: string, type: PyValue | undefined): PyValue {
  const name = type instanceof PyGlobal ? type.name : '';
  if (/^float/.test(name)) return floatOfText(text.replace('NaN', 'nan'));
  return /^(?:u?int\d*|(?:long)+|bool_?|NoneType)$/.test(name) ? scalarOfJson(text) : text;
}

/** Builds from the nodes of a schema the values that a pickle of the same model holds. */
class Loader {
  readonly #files: Files;
  /** The arrays of each sparse matrix, by its file. */
  readonly #matrices: ReadonlyMap<string, Files>;
  readonly #budget: Budget;
  readonly #loaded = new Map<unknown, PyValue>();
  #depth = 0;

  constructor(files: Files, matrices: ReadonlyMap<string, Files>, budget: Budget) {
    this.#files = files;
    this.#matrices = matrices;
    this.#budget = budget;
  }

  load(json: unknown): PyValue {
    const node = objectOf(json);
    const known = this.#loaded.get(node.__id__);
    if (known !== undefined) return known;
    enforceLimit(IMPORT_LIMITS.pickleNesting, ++this.#depth, 'The file');
    this.#budget.spend(COST.object);
    const value = this.#build(node);
    this.#depth--;
    if (typeof node.__id__ === 'number') this.#loaded.set(node.__id__, value);
    return value;
  }

  #build(node: Json): PyValue {
    const { content } = node;
    const loader = textOf(node.__loader__);
    if (loader === 'JsonNode') return scalarOfJson(textOf(content));
    const type = globalNamed(textOf(node.__module__), textOf(node.__class__));
    const part = (key: string): PyValue => this.load(objectOf(content)[key]);
    switch (loader) {
      case 'TypeNode':
      case 'FunctionNode':
        return content === undefined ? type : this.#oldFunction(objectOf(content));
      case 'ListNode':
      case 'SetNode':
      case 'TupleNode':
        return listOf(content).map((item) => this.load(item));
      case 'DictNode':
        return this.#dict(node);
      case 'DefaultDictNode':
      case '_DictWithDeprecatedKeysNode':
        return part('main');
      case 'BytesNode':
      case 'BytearrayNode':
        return this.#file(node);
      case 'SliceNode':
        return new PyObject(
          type,
          [objectOf(content).start, objectOf(content).stop, objectOf(content).step].map(boundOf),
        );
      case 'NdArrayNode':
        return this.#array(node, type);
      case 'MaskedArrayNode': {
        const [data, mask] = [part('data'), part('mask')];
        return data instanceof NdArray && mask instanceof NdArray ? masked(data, mask, this.#budget) : data;
      }
      case 'DTypeNode':
        return new PyObject(type, [arrayOf(this.load(content)).dtype.replace(/^O$/, 'O8'), false, true]);
      case 'SparseMatrixNode':
        return withState(new PyObject(type), this.#sparse(node));
      case 'ObjectNode': {
        const state = content === undefined ? null : this.load(content);
        const isIndex = type.module.startsWith('pandas.core.indexes.') && state instanceof Map;
        return (isIndex && indexOf(state.get('_data'), this.#budget)) || withState(new PyObject(type), state);
      }
      case 'ConstructorFromReduceNode':
        return valueOfCall(type, this.load(content), this.#budget);
      case 'TreeNode':
      case 'LossNode':
      case 'SGDNode': {
        const args = this.load(objectOf(node.__reduce__).args);
        return withState(new PyObject(type, Array.isArray(args) ? args : []), this.load(content));
      }
      case 'PartialNode':
        return withState(new PyObject(type, [part('func')]), ['func', 'args', 'kwds', 'namespace'].map(part));
      case 'MethodNode':
        return new PyObject(new PyGlobal('builtins', 'getattr'), [part('obj'), textOf(objectOf(content).func)]);
      default:
        // Random generators, and whatever a later skops adds: no converter knows them, so their names are enough.
        return new PyObject(type);
    }
  }

  /** Protocol 0 kept a function's name in its content. */
  #oldFunction(content: Json): PyGlobal {
    return globalNamed(textOf(content.module_path), textOf(content.function));
  }

  #dict(node: Json): Map<PyValue, PyValue> {
    const types = this.load(node.key_types);
    const entries = Object.entries(objectOf(node.content));
    if (!Array.isArray(types) || types.length !== entries.length) throw damaged('a dict lacks the types of its keys');
    return new Map(entries.map(([key, value], at) => [keyOf(unmarked(key), types[at]), this.load(value)]));
  }

  #file(node: Json): Buffer {
    const file = this.#files.get(textOf(node.file));
    if (!file) throw damaged(`it lacks its part ${quote(textOf(node.file))}`);
    return file;
  }

  #array(node: Json, type: PyGlobal): PyValue {
    if (node.type === 'numpy') {
      const array = readNpy(this.#file(node), this.#budget);
      return array.shape.length === 0 && type.name !== 'ndarray' ? scalarOf(array) : array;
    }
    const shape = shapeOf(this.load(node.shape));
    if (shape.length === 0) return new PyObject(type);
    let values = listOf(node.content).map((item) => this.load(item));
    for (const length of shape.slice(1)) {
      this.#budget.spend(values.length * length * COST.slot);
      if (!values.every((row) => Array.isArray(row) && row.length === length))
        throw damaged("an array's data does not fit its shape");
      values = (values as PyValue[][]).flat();
    }
    return arrayFromList(shape, values, this.#budget);
  }

  #sparse(node: Json): Map<PyValue, PyValue> {
    const files = this.#matrices.get(textOf(node.file));
    if (!files) throw damaged(`it lacks its part ${quote(textOf(node.file))}`);
    return new Map(
      [...files].map(([name, bytes]): [PyValue, PyValue] => {
        const array = readNpy(bytes, this.#budget);
        return name === 'shape.npy' ? ['_shape', shapeOf([...array.values])] : [name.replace(/\.npy$/, ''), array];
      }),
    );
  }
}

function boundOf(value: unknown): PyValue {
  return value === null || typeof value === 'number' ? value : textOf(value);
}

function arrayOf(value: PyValue): NdArray {
  if (!(value instanceof NdArray)) throw damaged('its schema lacks an array');
  return value;
}

function withState(object: PyObject, state: PyValue): PyObject {
  // Pickle leaves out an empty state.
  object.state = state instanceof Map && state.size === 0 ? null : state;
  return object;
}

function parseSchema(bytes: Buffer, budget: Budget): Json {
  enforceLimit(IMPORT_LIMITS.fileBytes, bytes.length, 'The schema');
  // Each value follows a comma or a bracket.
  let values = 0;
  for (let at = 0; at < bytes.length; at++)
    if (bytes[at] === 0x2c || bytes[at] === 0x5b || bytes[at] === 0x7b) values++;
  budget.spend(values * COST.entry);
  const schema = objectOf(parseJson(markKeys(bytes.toString())));
  if (typeof schema.protocol === 'number' && schema.protocol > NEWEST_PROTOCOL)
    throw new ScorelineError(
      'UNSUPPORTED',
      `The file has skops' protocol ${schema.protocol}. Save it with joblib.dump`,
    );
  return schema;
}

export async function readSkops(bytes: Buffer): Promise<PyValue> {
  const budget = new Budget();
  let size = 0;
  const reserve = (more: number): void => {
    size += more;
    enforceLimit(IMPORT_LIMITS.unpackedBytes, size, 'The file');
  };
  const files = await readZip(bytes, reserve);
  const matrices = new Map<string, Files>();
  let count = files.size;
  for (const [name, file] of files) {
    if (!name.endsWith('.npz')) continue;
    const parts = await readZip(file, reserve);
    count += parts.size;
    enforceLimit(IMPORT_LIMITS.entries, count, 'The file');
    matrices.set(name, parts);
  }
  const schema = parseSchema(files.get(SCHEMA) ?? Buffer.alloc(0), budget);
  return untangle(new Loader(files, matrices, budget).load(schema), size);
}
