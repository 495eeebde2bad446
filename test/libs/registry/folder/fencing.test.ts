import { scratch } from '../../../support/index.ts';
import { fencingContract } from '../contract/fencing.ts';

fencingContract(() => scratch());
