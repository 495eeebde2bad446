import { Frame, fromRows, toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { compileFeature, History, WindowFeatures } from '../../../../libs/sql/index.ts';

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
export const START = Date.UTC(2026, 0, 1);
export const IN_2099 = Date.UTC(2099, 0, 1);

const TYPES = {
  card: 'string',
  shop: 'long',
  at: 'timestamp',
  amount: 'double',
  city: 'string',
  id: 'long',
  online: 'boolean',
};
const FIELDS = Object.entries(TYPES).map(([name, type]) => ({ name, type }));

/** Features named by their index, and a history to add records to. `at` is given in milliseconds. */
export function windowsOf(texts: string[], { expireAfter = undefined, reserve = undefined } = {}) {
  const features = new WindowFeatures(
    texts.map((text, index) => [String(index), compileFeature(text, [])]),
    expireAfter && { unit: 'time', after: expireAfter },
  );
  const newHistory = () => new History([features], reserve);
  const frameOf = (records) => {
    const rows = records.map((record) => ({
      ...record,
      at: typeof record.at === 'number' ? new Date(record.at) : record.at,
    }));
    own.verdicts = new Verdicts(records.length);
    return fromRows(rows, FIELDS, own.verdicts);
  };
  const own = {
    history: newHistory(),
    newHistory,
    verdicts: new Verdicts(0),
    remember: (records) => features.remember(frameOf(records), own.verdicts, [{ history: own.history }]),
    /** Gives a list of values for each record. */
    add(records, sort = false) {
      const columns = features.evaluate(frameOf(records), own.verdicts, [{ history: own.history }], sort);
      return toRows(new Frame(records.length, columns)).map((row) => Object.values(row));
    },
  };
  return own;
}

export function loaded(history, chunks) {
  for (const chunk of chunks) history.load(chunk);
  return history;
}
