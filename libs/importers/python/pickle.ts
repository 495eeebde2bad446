import { ScorelineError } from '../../core/index.ts';
import { Budget, COST } from './budget.ts';
import { setItem } from './builtins.ts';
import { valueOfCall } from './calls.ts';
import { Cursor, damaged } from './cursor.ts';
import { foreign } from './foreign.ts';
import { floatOfText, integerOfBytes, integerOfText, textOfEscapes, textOfRepr } from './literals.ts';
import { globalNamed } from './names.ts';
import { arrayAfterWrapper, arrayFromState } from './numpy.ts';
import { NdArray, PyObject, type PyValue } from './values.ts';

const NEWEST_PROTOCOL = 5;

/** The first pickle in a file that `torch.save` wrote before it used zip. */
const TORCH_MAGIC = 0x1950a86a20f9469cfc6cn;

/** The opcodes, as Python's `pickletools` names them. */
// biome-ignore format: a table
const OP = {
  MARK: 0x28, EMPTY_TUPLE: 0x29, STOP: 0x2e, POP: 0x30, POP_MARK: 0x31, DUP: 0x32, BINBYTES: 0x42,
  SHORT_BINBYTES: 0x43, FLOAT: 0x46, BINFLOAT: 0x47, INT: 0x49, BININT: 0x4a, BININT1: 0x4b, LONG: 0x4c,
  BININT2: 0x4d, NONE: 0x4e, PERSID: 0x50, BINPERSID: 0x51, REDUCE: 0x52, STRING: 0x53, BINSTRING: 0x54,
  SHORT_BINSTRING: 0x55, UNICODE: 0x56, BINUNICODE: 0x58, EMPTY_LIST: 0x5d, APPEND: 0x61, BUILD: 0x62, GLOBAL: 0x63,
  DICT: 0x64, APPENDS: 0x65, GET: 0x67, BINGET: 0x68, INST: 0x69, LONG_BINGET: 0x6a, LIST: 0x6c, OBJ: 0x6f, PUT: 0x70,
  BINPUT: 0x71, LONG_BINPUT: 0x72, SETITEM: 0x73, TUPLE: 0x74, SETITEMS: 0x75, EMPTY_DICT: 0x7d, PROTO: 0x80,
  NEWOBJ: 0x81, EXT1: 0x82, EXT2: 0x83, EXT4: 0x84, TUPLE1: 0x85, TUPLE2: 0x86, TUPLE3: 0x87, NEWTRUE: 0x88,
  NEWFALSE: 0x89, LONG1: 0x8a, LONG4: 0x8b, SHORT_BINUNICODE: 0x8c, BINUNICODE8: 0x8d, BINBYTES8: 0x8e,
  EMPTY_SET: 0x8f, ADDITEMS: 0x90, FROZENSET: 0x91, NEWOBJ_EX: 0x92, STACK_GLOBAL: 0x93, MEMOIZE: 0x94, FRAME: 0x95,
  BYTEARRAY8: 0x96, NEXT_BUFFER: 0x97, READONLY_BUFFER: 0x98,
} as const;

/** Pickle's stack machine. It only builds values: see `valueOfCall` for what becomes of a call. */
class Unpickler {
  readonly #input: Cursor;
  readonly #budget: Budget;
  /** This pickle is an array of objects, inside a joblib file. */
  readonly #inner: boolean;
  readonly #stack: PyValue[] = [];
  readonly #marks: number[] = [];
  readonly #memo: PyValue[] = [];

  constructor(input: Cursor, budget: Budget, inner = false) {
    this.#input = input;
    this.#budget = budget;
    this.#inner = inner;
  }

  load(): PyValue {
    for (let opcode = this.#input.u8(); opcode !== OP.STOP; opcode = this.#input.u8()) {
      this.#budget.spend(COST.slot);
      const value = this.#read(opcode);
      if (value === undefined) this.#apply(opcode);
      else this.#stack.push(value);
    }
    return this.#pop();
  }

  /** The value that an opcode pushes, if it is one that pushes. */
  #read(opcode: number): PyValue | undefined {
    const input = this.#input;
    // biome-ignore format: a table
    switch (opcode) {
      case OP.NONE: return null;
      case OP.NEWTRUE: return true;
      case OP.NEWFALSE: return false;
      case OP.BININT1: return input.u8();
      case OP.BININT2: return input.u16();
      case OP.BININT: return input.i32();
      case OP.LONG1: return integerOfBytes(this.#bytes(input.u8()));
      case OP.LONG4: return integerOfBytes(this.#bytes(input.i32()));
      case OP.LONG: return integerOfText(this.#line());
      case OP.INT: {
        const text = this.#line();
        return text === '00' || text === '01' ? text === '01' : integerOfText(text);
      }
      case OP.BINFLOAT: return input.take(8).readDoubleBE();
      case OP.FLOAT: return floatOfText(this.#line());

      case OP.SHORT_BINUNICODE: return this.#text(input.u8(), 'utf8');
      case OP.BINUNICODE: return this.#text(input.u32(), 'utf8');
      case OP.BINUNICODE8: return this.#text(input.u64(), 'utf8');
      case OP.UNICODE: return textOfEscapes(this.#line());
      case OP.SHORT_BINSTRING: return this.#text(input.u8(), 'latin1');
      case OP.BINSTRING: return this.#text(input.i32(), 'latin1');
      case OP.STRING: return textOfRepr(this.#line());
      case OP.SHORT_BINBYTES: return this.#bytes(input.u8());
      case OP.BINBYTES: return this.#bytes(input.u32());
      case OP.BINBYTES8: case OP.BYTEARRAY8: return this.#bytes(input.u64());

      case OP.EMPTY_LIST: case OP.EMPTY_TUPLE: case OP.EMPTY_SET: return this.#list([]);
      case OP.LIST: case OP.TUPLE: case OP.FROZENSET: return this.#list(this.#popToMark());
      case OP.TUPLE1: case OP.TUPLE2: case OP.TUPLE3: return this.#list(this.#popMany(opcode - OP.TUPLE1 + 1));
      case OP.EMPTY_DICT: return this.#dict([]);
      case OP.DICT: return this.#dict(this.#popToMark());

      case OP.DUP: return this.#top();
      case OP.BINGET: return this.#recall(input.u8());
      case OP.LONG_BINGET: return this.#recall(input.u32());
      case OP.GET: return this.#recall(Number(integerOfText(this.#line())));

      case OP.GLOBAL: return this.#global(this.#line('utf8'), this.#line('utf8'));
      case OP.STACK_GLOBAL: {
        const [module, name] = this.#popMany(2);
        return this.#global(module, name);
      }
      case OP.REDUCE: case OP.NEWOBJ: case OP.NEWOBJ_EX: {
        const [callee, args] = this.#popMany(opcode === OP.NEWOBJ_EX ? 3 : 2);
        return valueOfCall(callee, args, this.#budget);
      }
      case OP.INST: return valueOfCall(this.#global(this.#line('utf8'), this.#line('utf8')), this.#popToMark(), this.#budget);
      case OP.OBJ: {
        const [callee = null, ...args] = this.#popToMark();
        return valueOfCall(callee, args, this.#budget);
      }
      default: return undefined;
    }
  }

  #apply(opcode: number): void {
    const input = this.#input;
    // biome-ignore format: a table
    switch (opcode) {
      case OP.PROTO: checkProtocol(input.u8()); break;
      // Frames only help buffering, and joblib's arrays lie outside them.
      case OP.FRAME: input.skip(8); break;
      case OP.READONLY_BUFFER: break;
      case OP.MARK: this.#marks.push(this.#stack.length); break;
      case OP.POP_MARK: this.#popToMark(); break;
      case OP.POP:
        if (this.#marks.at(-1) === this.#stack.length) this.#marks.pop();
        else this.#pop();
        break;

      case OP.MEMOIZE: this.#remember(this.#memo.length); break;
      case OP.BINPUT: this.#remember(input.u8()); break;
      case OP.LONG_BINPUT: this.#remember(input.u32()); break;
      case OP.PUT: this.#remember(Number(integerOfText(this.#line()))); break;

      case OP.APPEND: this.#append(this.#popMany(1)); break;
      case OP.APPENDS: case OP.ADDITEMS: this.#append(this.#popToMark()); break;
      case OP.SETITEM: this.#setItems(this.#popMany(2)); break;
      case OP.SETITEMS: this.#setItems(this.#popToMark()); break;
      case OP.BUILD: this.#build(this.#pop()); break;

      case OP.PERSID: case OP.BINPERSID: case OP.NEXT_BUFFER: case OP.EXT1: case OP.EXT2: case OP.EXT4:
        throw new ScorelineError(
          'UNSUPPORTED',
          'The pickle refers to data that is kept outside it. Save the model with joblib.dump or pickle.dump alone',
        );
      default: throw damaged(`byte ${input.offset - 1} is not an instruction of a pickle`);
    }
  }

  #text(length: number, encoding: 'utf8' | 'latin1'): string {
    const bytes = this.#input.take(length);
    this.#budget.spend(COST.slot + 2 * length);
    return bytes.toString(encoding);
  }

  #line(encoding: 'utf8' | 'latin1' = 'latin1'): string {
    return this.#text(this.#input.lineLength(), encoding).slice(0, -1);
  }

  #bytes(length: number): Buffer {
    this.#budget.spend(COST.entry);
    return this.#input.take(length);
  }

  #global(module: PyValue, name: PyValue): PyValue {
    this.#budget.spend(COST.name);
    return globalNamed(module, name);
  }

  #list(items: PyValue[]): PyValue[] {
    this.#budget.spend(COST.entry);
    return items;
  }

  #dict(items: readonly PyValue[]): Map<PyValue, PyValue> {
    this.#budget.spend(COST.object);
    return this.#fill(new Map(), items);
  }

  #fill(dict: Map<PyValue, PyValue>, items: readonly PyValue[]): Map<PyValue, PyValue> {
    if (items.length % 2 !== 0) throw damaged('a dict has a key with no value');
    for (let at = 0; at < items.length; at += 2) setItem(dict, items[at], items[at + 1], this.#budget);
    return dict;
  }

  #require(count: number): void {
    if (this.#stack.length - count < (this.#marks.at(-1) ?? 0)) throw damaged('an instruction lacks its values');
  }

  #top(): PyValue {
    this.#require(1);
    return this.#stack[this.#stack.length - 1];
  }

  #pop(): PyValue {
    return this.#popMany(1)[0];
  }

  #popMany(count: number): PyValue[] {
    this.#require(count);
    return this.#stack.splice(-count);
  }

  #popToMark(): PyValue[] {
    const mark = this.#marks.pop();
    if (mark === undefined) throw damaged('an instruction lacks its mark');
    return this.#stack.splice(mark);
  }

  #remember(index: number): void {
    if (index < 0) throw damaged('a reference is negative');
    // A gap in the numbering is allowed, and costs what Python would allocate for it.
    if (index > this.#memo.length) this.#budget.spend((index - this.#memo.length) * COST.slot);
    this.#memo[index] = this.#top();
  }

  #recall(index: number): PyValue {
    const value = this.#memo[index];
    if (value === undefined) throw damaged('it refers to a value that it does not hold');
    return value;
  }

  /** What takes the items. An instance of a subclass of list or dict gets them as its last argument. */
  #container(isContainer: (value: PyValue | undefined) => boolean, create: () => PyValue): PyValue {
    const target = this.#top();
    if (!(target instanceof PyObject)) return target;
    const args = target.args as PyValue[];
    if (!isContainer(args.at(-1))) args.push(create());
    return args[args.length - 1];
  }

  #append(items: readonly PyValue[]): void {
    const list = this.#container(Array.isArray, () => this.#list([]));
    if (!Array.isArray(list)) throw damaged('it appends to something that is not a list');
    for (const item of items) list.push(item);
  }

  #setItems(items: readonly PyValue[]): void {
    const dict = this.#container(
      (value) => value instanceof Map,
      () => this.#dict([]),
    );
    if (!(dict instanceof Map)) throw damaged('it sets a key of something that is not a dict');
    this.#fill(dict, items);
  }

  #build(state: PyValue): void {
    const target = this.#top();
    if (target instanceof NdArray) Object.assign(target, arrayFromState(state, this.#budget));
    // The attributes of a Bunch or an OrderedDict are not its items.
    else if (target instanceof Map) return;
    else if (!(target instanceof PyObject) || target.state !== null) throw damaged('a state has no object to go to');
    else if (target.type.name === 'NumpyArrayWrapper') this.#stack[this.#stack.length - 1] = this.#joblibArray(state);
    else target.state = state;
  }

  #joblibArray(state: PyValue): PyValue {
    if (this.#inner) throw damaged("an array of objects holds one of joblib's arrays");
    const array = arrayAfterWrapper(state, this.#input, this.#budget);
    return array === 'pickled' ? new Unpickler(this.#input, this.#budget, true).load() : array;
  }
}

function checkProtocol(protocol: number): void {
  if (protocol > NEWEST_PROTOCOL)
    throw new ScorelineError(
      'UNSUPPORTED',
      `The pickle has protocol ${protocol}. Save it with protocol=${NEWEST_PROTOCOL} or lower`,
    );
}

/** Protocols 0 and 1 have no header, so they are known by how a class, a dict, a list or a tuple starts. */
export function isPickle(bytes: Buffer): boolean {
  if (bytes[0] === OP.PROTO) return bytes[1] >= 2 && bytes[1] < 0x10;
  return /^\(*(?:c[\w.]+\n[\w.]+\n|\([dl]p\d\n|[}\]]q[^\x20-\xff])/.test(bytes.toString('latin1', 0, 256));
}

/** The values may still hold cycles: see `untangle`. */
export function unpickle(bytes: Buffer): PyValue {
  const input = new Cursor(bytes);
  const budget = new Budget();
  const first = new Unpickler(input, budget).load();
  if (first === TORCH_MAGIC) throw foreign('PyTorch');
  // Several calls of `dump` on one file are a way to save a scaler beside its model, so none may be overlooked.
  const values = [first];
  while (isPickle(bytes.subarray(input.offset))) {
    budget.spend(COST.object);
    values.push(new Unpickler(input, budget).load());
  }
  return values.length === 1 ? first : values;
}
