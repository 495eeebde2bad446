import { quote } from '../../core/index.ts';
import { ANY_VALUE, type TransformerConverter, Unsupported } from './builder.ts';
import { describe, FLOAT32_DTYPES } from './estimator.ts';
import { DATA } from './matrix.ts';

interface Key {
  readonly labels?: string[];
  readonly slots: number[];
}

/** It saves only names such as `city=Oslo`. A value may hold the separator, so the key is taken to end at the first. */
function keysOf(names: readonly string[], separator: string): Map<string, Key> {
  const keys = new Map<string, Key>();
  for (const [slot, name] of names.entries()) {
    const end = name.indexOf(separator);
    const keyName = end < 0 ? name : name.slice(0, end);
    const key = keys.get(keyName) ?? { slots: [], ...(end >= 0 && { labels: [] }) };
    if (end >= 0 !== Boolean(key.labels))
      throw new Unsupported(`DictVectorizer with both numbers and text under ${quote(keyName)}`);
    key.labels?.push(name.slice(end + separator.length));
    key.slots.push(slot);
    keys.set(keyName, key);
  }
  return keys;
}

export const dictVectorizer: TransformerConverter = (vectorizer, input, builder) => {
  if (input !== DATA) throw new Unsupported('DictVectorizer after another step');
  const dtype = vectorizer.dtype('dtype');
  const isFloat32 = FLOAT32_DTYPES.test(dtype);
  if (!isFloat32 && !/^(?:f8|float(?:64|_)?|double)$/.test(dtype))
    throw new Unsupported(`DictVectorizer with dtype=${quote(dtype)}`);
  const names = vectorizer.list('feature_names_').map((name) => {
    if (typeof name !== 'string') throw new Unsupported(`DictVectorizer with ${describe(name)} as a key`);
    return name;
  });
  const keys = keysOf(names, vectorizer.text('separator'));
  const { features } = builder.read(input, vectorizer, keys.size, [...keys.keys()]);
  const inputCols = [...keys].map(([name, { labels }], at) => {
    if (features[at].name !== name) throw new Unsupported('DictVectorizer beside a step that reads other keys');
    return builder.scalar(features[at], labels ? 'string' : 'double');
  });
  const outputCol = builder.newColumn('features');
  builder.add('DictVectorizer', { inputCols, outputCol }, { keys: [...keys.values()], names });
  const matrix = builder.matrixOf(outputCol, names, vectorizer.flag('sparse'));
  return isFloat32 ? builder.elementwise(matrix, [{ op: 'float32' }], ANY_VALUE) : matrix;
};
