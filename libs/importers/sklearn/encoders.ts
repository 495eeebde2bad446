import { quote } from '../../core/index.ts';
import type { ScalarType } from '../../frame/index.ts';
import type { Categories } from '../../ml/index.ts';
import { NdArray, type PyValue } from '../python/index.ts';
import { type Builder, type TransformerConverter, Unsupported } from './builder.ts';
import { describe, type Estimator, isMissing, itemsOf } from './estimator.ts';
import { type Feature, type Input, type Matrix, sideBySide } from './matrix.ts';

const UNSEEN = -1;

/** One feature of an encoder. */
interface Encoded {
  readonly at: number;
  readonly inputCol: string;
  readonly values: readonly PyValue[];
  readonly state: Categories;
  /** For each of the stage's labels, and then for a missing and an unseen value: its place among `values`, or UNSEEN. */
  readonly places: readonly number[];
}

function typeOf({ name }: Feature, categories: PyValue): ScalarType {
  const values = itemsOf(categories).filter((value) => !isMissing(value));
  const odd = values.find((value) => typeof value === 'object');
  if (odd !== undefined) throw new Unsupported(`${describe(odd)} as a category of ${quote(name)}`);
  if (categories instanceof NdArray && /^[Mm]/.test(categories.dtype))
    throw new Unsupported(`times as the categories of ${quote(name)}`);
  if (values.length === 0) return categories instanceof NdArray && categories.dtype === 'O' ? 'string' : 'double';
  if (values.some((value) => typeof value === 'string')) return 'string';
  if (values.every((value) => typeof value === 'boolean')) return 'boolean';
  return values.some((value) => typeof value === 'bigint') ? 'long' : 'double';
}

/** A null in a record stands for NaN or, where training spelt it so, for None. */
function missingPlace(values: readonly PyValue[]): number {
  const place = values.findIndex((value) => Number.isNaN(value));
  return place >= 0 ? place : values.findIndex(isMissing);
}

interface Accepted {
  readonly unseen: boolean;
  /** Older releases raise an error for NaN, even where they accept an unseen value. */
  readonly missing: boolean;
}

function encodedFeature(
  feature: Feature,
  categories: PyValue,
  accepted: Accepted,
  builder: Builder,
): Omit<Encoded, 'at'> {
  const values = itemsOf(categories);
  const type = typeOf(feature, categories);
  const labelOf = (value: PyValue): string => String(type === 'string' || type === 'boolean' ? value : asNumber(value));
  const known = new Map(
    values.flatMap((value, place): [string, number][] => (isMissing(value) ? [] : [[labelOf(value), place]])),
  );
  let missing = missingPlace(values);
  let acceptsMissing = accepted.missing && (missing >= 0 || accepted.unseen);

  if (feature.imputed) {
    const filled = known.get(labelOf(feature.imputed.value)) ?? UNSEEN;
    const isAccepted = filled >= 0 || accepted.unseen;
    if (!isMissing(feature.imputed.missing)) {
      if (isAccepted) known.set(labelOf(feature.imputed.missing), filled);
      acceptsMissing = false;
    } else if (missing < 0) {
      // An imputer of NaN lets None by, so a category for None shows that training spelt a missing value that way.
      [missing, acceptsMissing] = [filled, isAccepted];
    }
  }
  return {
    inputCol: builder.scalar(feature, type),
    values,
    state: { name: feature.name, labels: [...known.keys()], acceptsMissing, acceptsUnseen: accepted.unseen },
    places: [...known.values(), missing, UNSEEN],
  };
}

const asNumber = (value: PyValue): PyValue => (typeof value === 'boolean' ? Number(value) : value);

function encodedFeatures(encoder: Estimator, input: Input, builder: Builder, accepted: Accepted): Encoded[] {
  const categories = encoder.list('categories_');
  const { features } = builder.read(input, encoder, categories.length);
  return features.map((feature, at) => ({ at, ...encodedFeature(feature, categories[at], accepted, builder) }));
}

/** Each category's code, where the infrequent ones share the last. Undefined if a feature has none of those. */
function groupsOf(encoder: Estimator, at: number): number[] | undefined {
  const groups = encoder.flag('_infrequent_enabled') ? encoder.list('_default_to_infrequent_mappings')[at] : null;
  return groups === null ? undefined : encoder.toNumbers(groups);
}

const largest = (codes: readonly number[]): number => codes.reduce((most, code) => Math.max(most, code), 0);

const oneHotEncoder: TransformerConverter = (encoder, input, builder) => {
  const onUnseen = encoder.text('handle_unknown');
  const unseenIsInfrequent = onUnseen === 'infrequent_if_exist' || (onUnseen === 'warn' && !encoder.isBefore(1, 8));
  const drops = encoder.find('_drop_idx_after_grouping', 'drop_idx_');
  const accepted = { unseen: onUnseen !== 'error', missing: !encoder.isBefore(0, 24) };

  const parts = encodedFeatures(encoder, input, builder, accepted).map(({ at, inputCol, values, state, places }) => {
    const groups = groupsOf(encoder, at);
    const infrequent = groups ? largest(groups) : UNSEEN;
    const drop = drops === null ? null : itemsOf(drops)[at];
    const dropped = drop === null ? Number.POSITIVE_INFINITY : Number(drop);
    const codeOf = (place: number): number =>
      place === UNSEEN ? (unseenIsInfrequent ? infrequent : UNSEEN) : (groups?.[place] ?? place);
    const slotOf = (code: number): number => (code === dropped ? -1 : code > dropped ? code - 1 : code);

    const codeLabels: string[] = [];
    for (const [place, value] of values.entries())
      codeLabels[codeOf(place)] =
        codeOf(place) === infrequent ? 'infrequent' : isMissing(value) ? 'null' : String(value);
    const slotLabels = codeLabels.filter((_, code) => code !== dropped);
    const slots = places.map((place) => slotOf(codeOf(place)));
    const names = slotLabels.map((label) => `${state.name}=${label}`);
    return builder.map('CategorySlots', inputCol, { ...state, slots, slotLabels }, names);
  });
  // For one release, `sparse` was the word "deprecated" unless it had been set.
  const sparse = encoder.find('sparse');
  return sideBySide(parts, typeof sparse === 'boolean' ? sparse : encoder.flag('sparse_output'));
};

function tabled({ inputCol, state }: Encoded, tables: number[][], builder: Builder): Matrix {
  const names = tables.map((_, slot) => (tables.length > 1 ? `${state.name}[${slot}]` : state.name));
  return builder.map('CategoryValues', inputCol, { ...state, tables }, names);
}

const ordinalEncoder: TransformerConverter = (encoder, input, builder) => {
  const accepted = { unseen: encoder.find('handle_unknown') === 'use_encoded_value', missing: !encoder.isBefore(1, 0) };
  const [unseen, missing] = ['unknown_value', 'encoded_missing_value'].map((key) =>
    encoder.has(key) ? encoder.number(key) : Number.NaN,
  );
  const parts = encodedFeatures(encoder, input, builder, accepted).map((feature) => {
    const groups = groupsOf(encoder, feature.at);
    const codeOf = (place: number): number => {
      if (place === UNSEEN) return unseen;
      return Number.isNaN(feature.values[place]) ? missing : (groups?.[place] ?? place);
    };
    return tabled(feature, [feature.places.map(codeOf)], builder);
  });
  return sideBySide(parts);
};

const targetEncoder: TransformerConverter = (encoder, input, builder) => {
  const means = encoder.numbers('target_mean_');
  const encodings = encoder.list('encodings_').map((own) => encoder.toNumbers(own));
  const parts = encodedFeatures(encoder, input, builder, { unseen: true, missing: true }).map((feature) => {
    const tables = means.map((mean, target) =>
      feature.places.map((place) => (place === UNSEEN ? mean : encodings[feature.at * means.length + target][place])),
    );
    return tabled(feature, tables, builder);
  });
  return sideBySide(parts);
};

export const ENCODERS: Readonly<Record<string, TransformerConverter>> = {
  OneHotEncoder: oneHotEncoder,
  OrdinalEncoder: ordinalEncoder,
  TargetEncoder: targetEncoder,
};
