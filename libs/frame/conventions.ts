export const DECIMAL_MARKS = ['point', 'comma'] as const;
export const DATE_ORDERS = ['dmy', 'mdy'] as const;
export const EPOCH_UNITS = ['s', 'ms', 'us', 'ns'] as const;

export type DecimalMark = (typeof DECIMAL_MARKS)[number];
export type DateOrder = (typeof DATE_ORDERS)[number];
export type EpochUnit = (typeof EPOCH_UNITS)[number];

/** What a user can say about how values are written. A setting outranks the model's conventions. */
export interface ValueSettings {
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  /** What a time counts when it is a number. */
  readonly epochUnit?: EpochUnit;
}

/** How a column's values are written. A model stores those of its training data, and records are read by them. */
export interface Conventions extends ValueSettings {
  /** The decimal mark is a comma, but no number had a thousands separator. So `3.125` has two meanings. */
  readonly ungrouped?: boolean;
  /** Some times are from around 1970, when a count of milliseconds is as small as today's count of seconds. */
  readonly around1970?: boolean;
  /** The numbers are lengths of time, in milliseconds. */
  readonly duration?: boolean;
  /** Which markers, such as NULL and NaN, mean that there is no value. NA can also be a country's code. */
  readonly missing?: 'markers' | 'markersExceptNa';
  /** No text had spaces around it. */
  readonly trimmed?: boolean;
  /** The text is amounts, of which this is one: `$1,200`. */
  readonly amount?: string;
  /** Text that is no category is read as the category that is spelt nearly so. */
  readonly nearCategories?: boolean;
  /** For `nearCategories`. They come from the model's stages, and are not stored twice. */
  readonly categories?: readonly string[];
}
