/** Remembers results. The keys can come from records, so when there are too many it starts afresh. */
export function memoize<Key, Value>(compute: (key: Key) => Value, capacity = 256): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (known.has(key)) return known.get(key) as Value;
    const value = compute(key);
    if (known.size >= capacity) known.clear();
    known.set(key, value);
    return value;
  };
}
