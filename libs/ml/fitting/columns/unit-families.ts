/* The units that convert to one another. Any other unit is still read, but only as itself. */

/** By spelling, in lower case, a unit's size. */
export type Family = ReadonlyMap<string, number>;

function family(sizes: Record<string, number>): Family {
  return new Map(Object.entries(sizes).flatMap(([names, size]) => names.split(' ').map((name) => [name, size])));
}

const FAMILIES = [
  family({
    ms: 0.001,
    's sec secs second seconds': 1,
    'm min mins minute minutes': 60,
    'h hr hrs hour hours': 3600,
    'd day days': 86_400,
    'w wk wks week weeks': 604_800,
    'mo mos month months': 2_629_800,
    'y yr yrs year years': 31_557_600,
  }),
  family({ mm: 0.001, cm: 0.01, m: 1, km: 1000, 'in inch inches "': 0.0254, "ft foot feet '": 0.3048 }),
  family({ mg: 0.001, 'g gram grams': 1, 'kg kgs': 1000, oz: 28.349523125, 'lb lbs': 453.59237 }),
  family({ ml: 1, cl: 10, l: 1000 }),
  family({ 'sqm m2 m²': 1, 'sqft ft2 ft²': 0.09290304, 'acre acres': 4046.8564224, ha: 10_000 }),
  family({ 'b bytes': 1, kb: 1e3, mb: 1e6, gb: 1e9, tb: 1e12, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30, tib: 2 ** 40 }),
  family({ 'st nd rd th': 1 }),
  // The first name is the empty one, of a number that stands alone.
  family({ '': 1, k: 1e3, 'lakh lakhs lac': 1e5, 'm mn million': 1e6, 'cr crore': 1e7, 'b bn billion': 1e9 }),
];

export function sizeIn(own: Family | undefined, unit: string): number | undefined {
  return own?.get(unit.toLowerCase().replace(/[. ]/g, ''));
}

/** The family that has most of these units, which come with their numbers of rows. It must have two of them. */
export function familyOf(units: ReadonlyMap<string, number>): Family | undefined {
  const found = FAMILIES.map((own) => {
    const members = [...units].filter(([unit]) => sizeIn(own, unit) !== undefined);
    // Beside bare numbers alone, 5m may as well be metres as millions.
    const isDoubtful = members.every(([unit]) => ['', 'm', 'b', 'B'].includes(unit));
    return { own, rows: members.length < 2 || isDoubtful ? 0 : members.reduce((sum, [, rows]) => sum + rows, 0) };
  });
  const [best] = found.sort((a, b) => b.rows - a.rows);
  return best.rows > 0 ? best.own : undefined;
}
