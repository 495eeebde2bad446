import { fencingContract } from '../registry/contract/fencing.ts';
import { testRegistry } from './support.ts';

fencingContract(testRegistry);
