import type { Limit } from '../../../core/index.ts';

export const EXPANSION_LIMITS = {
  slots: { max: 2 ** 22, of: 'slots in the vector of a PolynomialExpansion' },
  degree: { max: 32, of: 'factors in a term of a PolynomialExpansion' },
} satisfies Record<string, Limit>;
