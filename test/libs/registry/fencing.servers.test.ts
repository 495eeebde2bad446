import { testRegistry } from '../../support/servers.ts';
import { fencingContract } from './contract/fencing.ts';

fencingContract(testRegistry);
