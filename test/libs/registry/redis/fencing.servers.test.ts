// @module-tag needs-redis
import { testRegistry } from '../../../support/servers.ts';
import { fencingContract } from '../contract/fencing.ts';

fencingContract(testRegistry);
