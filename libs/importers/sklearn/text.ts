import { describeLimit, quote } from '../../core/index.ts';
import { ML_LIMITS, tokenPatternProblem } from '../../ml/index.ts';
import { NdArray, PyGlobal, PyObject, type PyValue } from '../python/index.ts';
import { ANY_VALUE, type Builder, type TransformerConverter, Unsupported } from './builder.ts';
import { ENGLISH_STOP_WORDS } from './english-stop-words.ts';
import { describe, type Estimator, FLOAT32_DTYPES, itemsOf } from './estimator.ts';
import { type Input, isUnread, type Matrix, namesOf } from './matrix.ts';

/** Types that hold any count as it is. A narrower one wraps around. */
const WIDE_DTYPES = /^(?:[iu][48]|f8|u?int(?:32|64|c|_|p)?|u?long(?:long)?|float(?:64|_)?|double)$/;
const NARROW_DTYPES = /^(?:[iu][12]|u?int(?:8|16))$/;
const BOOLEAN_DTYPES = /^(?:b1|bool_?)$/;

const shown = (value: PyValue): string => (typeof value === 'string' ? quote(value) : describe(value));

function unsupported(estimator: Estimator, key: string, reason = ''): Unsupported {
  const value = estimator.find(key);
  const isCode = value instanceof PyGlobal || value instanceof PyObject;
  const why = reason || (isCode && key !== 'dtype' ? 'is Python code' : '');
  return new Unsupported(`${estimator.name} with ${key}=${shown(value)}${why && `, which ${why}`}`);
}

/** A setting that is one of these words, or else unset. */
function choiceOf<Choice extends string>(
  estimator: Estimator,
  key: string,
  choices: readonly Choice[],
): Choice | undefined {
  const choice = choices.find((own) => own === estimator.find(key));
  if (choice === undefined && estimator.flag(key)) throw unsupported(estimator, key);
  return choice;
}

function termsOf(vectorizer: Estimator): string[] {
  const vocabulary = vectorizer.get('vocabulary_');
  if (!(vocabulary instanceof Map) || vocabulary.size === 0)
    throw vectorizer.damaged('has no terms in its vocabulary_');
  const terms = new Array<string>(vocabulary.size);
  for (const [term, slot] of vocabulary) {
    if (typeof term !== 'string') throw new Unsupported(`${vectorizer.name} with ${describe(term)} as a term`);
    const isFree = typeof slot === 'number' && slot === slot >>> 0 && slot < terms.length && terms[slot] === undefined;
    if (!isFree) throw vectorizer.damaged('does not number the terms of its vocabulary_ from 0');
    terms[slot] = term;
  }
  return terms;
}

function stopWordsOf(vectorizer: Estimator): readonly string[] {
  const words = vectorizer.find('stop_words');
  if (words === null) return [];
  if (words === 'english') return ENGLISH_STOP_WORDS;
  if (!(Array.isArray(words) || words instanceof NdArray || words instanceof Map))
    throw unsupported(vectorizer, 'stop_words', 'is not a list');
  return (words instanceof Map ? [...words.keys()] : itemsOf(words)).filter((word) => typeof word === 'string');
}

function tokenPatternOf(vectorizer: Estimator): string {
  if (vectorizer.has('tokenizer')) throw unsupported(vectorizer, 'tokenizer');
  const pattern = vectorizer.find('token_pattern');
  if (typeof pattern !== 'string') throw unsupported(vectorizer, 'token_pattern', 'is not a string');
  const problem = tokenPatternProblem(pattern);
  if (problem) throw unsupported(vectorizer, 'token_pattern', problem);
  return pattern;
}

function ngramSizesOf(vectorizer: Estimator): { minN: number; maxN: number } {
  const [minN, maxN] = vectorizer.numbers('ngram_range');
  if (Number.isInteger(minN) && Number.isInteger(maxN) && minN >= 1 && minN <= maxN && maxN <= ML_LIMITS.ngram.max)
    return { minN, maxN };
  throw new Unsupported(
    `${vectorizer.name} with ngram_range=(${minN}, ${maxN}), which is not from 1 to ${describeLimit(ML_LIMITS.ngram)}`,
  );
}

function countVectorizer(vectorizer: Estimator, input: Input, builder: Builder): Matrix {
  const inputCol = builder.text(input, vectorizer);
  choiceOf(vectorizer, 'input', ['content']);
  const analyzer = choiceOf(vectorizer, 'analyzer', ['word', 'char', 'char_wb']);
  if (vectorizer.has('preprocessor')) throw unsupported(vectorizer, 'preprocessor');

  const dtype = vectorizer.dtype('dtype');
  const binary = vectorizer.flag('binary') || BOOLEAN_DTYPES.test(dtype);
  const exact = [WIDE_DTYPES, FLOAT32_DTYPES, BOOLEAN_DTYPES, ...(binary ? [NARROW_DTYPES] : [])];
  if (!exact.some((names) => names.test(dtype))) throw new Unsupported(`${vectorizer.name} with dtype=${quote(dtype)}`);
  if (FLOAT32_DTYPES.test(dtype)) builder.float32 = true;

  const ofWords = analyzer === 'word';
  const params = {
    analyzer,
    lowercase: vectorizer.flag('lowercase'),
    stripAccents: choiceOf(vectorizer, 'strip_accents', ['ascii', 'unicode']),
    ...(ofWords && { tokenPattern: tokenPatternOf(vectorizer) }),
    ...ngramSizesOf(vectorizer),
    binary,
  };
  const terms = termsOf(vectorizer);
  const state = { terms, stopWords: ofWords ? stopWordsOf(vectorizer) : [] };
  return builder.map('TermCounts', inputCol, state, terms, true, params);
}

/** The weights, with the array that holds them. Before 1.5 they were the diagonal of a matrix in compressed rows. */
function idfOf(transformer: Estimator): { idf: number[]; array: PyValue } | undefined {
  if (transformer.has('idf_')) return { idf: transformer.numbers('idf_'), array: transformer.get('idf_') };
  if (!transformer.flag('use_idf')) return undefined;
  if (!transformer.has('_idf_diag')) throw transformer.damaged('has no idf_. Was it saved before it was fitted?');
  const matrix = transformer.child('_idf_diag');
  const [offsets, columns, values] = ['indptr', 'indices', 'data'].map((key) => matrix.numbers(key));
  const idf = offsets.slice(1).map((end, row) => {
    const start = offsets[row];
    if (end === start) return 0;
    if (end === start + 1 && columns[start] === row && start < values.length) return values[start];
    throw transformer.damaged('has an _idf_diag that is not diagonal');
  });
  return { idf, array: matrix.get('data') };
}

function weighted(
  transformer: Estimator,
  counts: Matrix,
  builder: Builder,
  idf: number[] | undefined,
  float32: boolean,
): Matrix {
  const params = {
    sublinear: transformer.flag('sublinear_tf'),
    norm: choiceOf(transformer, 'norm', ['l1', 'l2']),
    float32,
  };
  // The stage itself fails a row that is not finite.
  const inputCol = builder.vector(counts, ANY_VALUE);
  return builder.map('TermWeights', inputCol, { idf }, namesOf(counts), true, params);
}

function tfidfTransformer(transformer: Estimator, input: Input, builder: Builder): Matrix {
  const { idf, array } = idfOf(transformer) ?? {};
  // Without weights, a release before 0.24 does not record how many features it had.
  const isSized = idf !== undefined || transformer.has('n_features_in_') || isUnread(input);
  const counts = isSized
    ? builder.read(input, transformer, idf?.length ?? transformer.number('n_features_in_'))
    : input;
  // It computes in the type of its input, which the weights took when they were fitted.
  if (array instanceof NdArray && array.dtype === 'f4') builder.float32 = true;
  return weighted(transformer, counts, builder, idf, array instanceof NdArray ? array.dtype === 'f4' : builder.float32);
}

function tfidfVectorizer(vectorizer: Estimator, input: Input, builder: Builder): Matrix {
  const counts = countVectorizer(vectorizer, input, builder);
  const transformer = vectorizer.child('_tfidf');
  const idf = idfOf(transformer)?.idf;
  if (idf && idf.length !== counts.features.length) throw vectorizer.damaged('does not have one idf_ for each term');
  return weighted(transformer, counts, builder, idf, FLOAT32_DTYPES.test(vectorizer.dtype('dtype')));
}

export const TEXT_TRANSFORMERS: Readonly<Record<string, TransformerConverter>> = {
  CountVectorizer: countVectorizer,
  TfidfTransformer: tfidfTransformer,
  TfidfVectorizer: tfidfVectorizer,
};
