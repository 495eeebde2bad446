/** What is computed from the summary of a frame's values. */
export type Statistic = 'count' | 'sum' | 'avg' | 'min' | 'max' | 'first' | 'last' | Spread;
export type Spread = 'stddev_samp' | 'stddev_pop' | 'var_samp' | 'var_pop';
export type WindowFunction = Statistic | 'count_if' | 'lag' | 'row_number';

export const SPREADS: readonly string[] = ['stddev_samp', 'stddev_pop', 'var_samp', 'var_pop'] satisfies Spread[];

const SPELLINGS: Record<WindowFunction, readonly string[]> = {
  count: [],
  count_if: [],
  sum: [],
  avg: ['mean'],
  min: [],
  max: [],
  stddev_samp: ['stddev', 'std'],
  stddev_pop: [],
  var_samp: ['variance'],
  var_pop: [],
  first: ['first_value'],
  last: ['last_value'],
  lag: [],
  row_number: [],
};

/** The functions that can be followed by OVER, by each of their names. */
export const WINDOW_FUNCTIONS: ReadonlyMap<string, WindowFunction> = new Map(
  (Object.keys(SPELLINGS) as WindowFunction[]).flatMap((own) =>
    [own, ...SPELLINGS[own]].map((name) => [name, own] as const),
  ),
);
