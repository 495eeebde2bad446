import { quote } from '../../core/index.ts';
import { PyObject, type PyValue } from '../python/index.ts';
import { describe, type Estimator, itemsOf } from './estimator.ts';
import { indexesWhere } from './matrix.ts';

/** The places that Python's slice picks from a list of `width`. */
function sliced([start, stop, stride]: readonly (number | undefined)[], width: number): number[] {
  const places = [...new Array<number>(width).keys()];
  const step = stride ?? 1;
  if (step > 0) return places.slice(start, stop).filter((_, at) => at % step === 0);
  const mirrored = (place: number | undefined): number | undefined => (place === undefined ? place : -1 - place);
  return sliced([mirrored(start), mirrored(stop), Math.max(1, -step)], width).map((place) => width - 1 - place);
}

/** The places of the columns that one entry of a ColumnTransformer is given. */
export function selectedColumns(transformer: Estimator, name: PyValue, columns: PyValue, width: number): number[] {
  const places = new Map(transformer.featureNames?.map((column, place) => [column, place]));
  const placeOf = (column: PyValue): number => {
    const place = typeof column === 'string' ? places.get(column) : column;
    if (typeof place === 'number' && Number.isInteger(place) && place >= -width && place < width)
      return place < 0 ? place + width : place;
    throw transformer.damaged(
      `selects ${typeof column === 'string' ? quote(column) : describe(column)}, which it lacks`,
    );
  };

  // From 1.1 the places are saved.
  const saved = transformer.find('_transformer_to_input_indices');
  if (saved instanceof Map && saved.has(name)) return itemsOf(saved.get(name) ?? null).map(placeOf);
  if (columns instanceof PyObject && columns.type.name === 'slice') {
    // A slice of names includes its end.
    const bounds = columns.args.map((bound, at) =>
      bound === null ? undefined : typeof bound === 'string' ? placeOf(bound) + at : Number(bound),
    );
    return sliced(bounds, width);
  }
  const items = columns === null ? [] : itemsOf(columns);
  const isMask = items.every((item) => typeof item === 'boolean');
  return (isMask ? indexesWhere(items, Boolean) : items).map(placeOf);
}
