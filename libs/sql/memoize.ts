const LONGEST_KEY = 4096;

/** Remembers results. The keys can come from records, so the cache is emptied when it is full. */
export function memoize<Key, Value>(compute: (key: Key) => Value, capacity = 256): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (typeof key === 'string' && key.length > LONGEST_KEY) return compute(key);
    if (known.has(key)) return known.get(key) as Value;
    // A copy, since a substring keeps its whole record alive.
    const own = typeof key === 'string' ? structuredClone(key) : key;
    const value = compute(own);
    if (known.size >= capacity) known.clear();
    known.set(own, value);
    return value;
  };
}

/** Remembers the latest result, so that a constant operand is parsed once for a batch. */
export function rememberLast<Value>(compute: (key: string) => Value): (key: string) => Value {
  let last: { key: string; value: Value } | undefined;
  return (key) => {
    if (last?.key !== key) last = { key, value: compute(key) };
    return last.value;
  };
}
