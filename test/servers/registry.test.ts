import { registryContract } from '../registry/contract/index.ts';
import { testRegistry } from './support.ts';

registryContract(testRegistry);
