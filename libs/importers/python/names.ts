import { ScorelineError } from '../../core/index.ts';
import { damaged } from './cursor.ts';
import { PyGlobal, PyObject, type PyValue } from './values.ts';

const LONGEST_NAME = 500;

/** Protocols 0 to 2 write Python 2's names. */
const RENAMED = new Map([
  ['__builtin__', 'builtins'],
  ['copy_reg', 'copyreg'],
  ['builtins.unicode', 'str'],
  ['builtins.long', 'int'],
  ['builtins.xrange', 'range'],
]);

/** numpy's functions have moved among these, and are all exported by `numpy`. */
const NUMPY_CORE = /^numpy\._?core(?:\.|$)/;

/*
 * Safety does not rest on these lists, since nothing is ever called. They are here so that a file made to attack Python
 * is reported, and is not published because it also holds a model.
 */
const RUNS_CODE = [
  /^(?:os|posix|nt)\.(?:system|popen|_?exec|_?spawn|posix_spawn|fork|kill|startfile|_exit|abort|putenv|dup2)/,
  /^(?:os|posix|nt)\.(?:remove|unlink|rmdir|rename|replace|mkdir|makedirs|ch(?:mod|own|dir)|(?:sym)?link|open|write)/,
  /^(?:subprocess|_posixsubprocess|commands|pty|runpy|_?socket|shutil|webbrowser|pip|code|pdb|bdb|timeit)\./,
  /^(?:c?[Pp]rofile|trace|ftplib|smtplib|telnetlib|httplib|http\.client|urllib2|urllib\.request|requests\.api)\./,
  /^builtins\.(?:eval|exec|execfile|compile|open|file|apply|input|breakpoint|exit|quit|globals|__import__)$/,
  /^(?:_?pickle|cPickle|marshal|dill|dill\._dill|joblib|joblib\.numpy_pickle|torch|torch\.serialization)\.loads?$/,
  /^(?:_?io\.(?:open|FileIO)|sys\.exit|importlib\.import_module|ctypes\.(?:CDLL|PyDLL|WinDLL)|platform\.popen)$/,
  /^numpy\..*\brunstring$/,
  /\.(?:__globals__|__builtins__|__subclasses__)(?:\.|$)/,
];

/** A dotted name can reach a module through another that imports it. */
const REACHES_OUT = /(?:^|\.)(?:os|sys|subprocess|builtins)\./;

/** A class or a function, under the one name that it has for every release and protocol. */
export function globalNamed(module: PyValue, name: PyValue): PyGlobal {
  if (typeof module !== 'string' || typeof name !== 'string' || module.length + name.length > LONGEST_NAME)
    throw damaged('a class has no proper name');
  const home = NUMPY_CORE.test(module) ? 'numpy' : module.includes('.') ? module : (RENAMED.get(module) ?? module);
  const global = new PyGlobal(home, RENAMED.get(`${home}.${name}`) ?? name);
  const full = String(global);
  if (/\p{C}/u.test(full)) throw damaged('a class has no proper name');
  if (RUNS_CODE.some((pattern) => pattern.test(full)) || REACHES_OUT.test(name))
    throw new ScorelineError(
      'UNSUPPORTED',
      `The file would run code if Python loaded it: it uses ${full}, which no model needs. Nothing was run. Do not load it in Python unless you trust whoever made it`,
    );
  return global;
}

export function isInstance(value: PyValue | undefined, type: string): value is PyObject {
  return value instanceof PyObject && String(value.type) === type;
}
