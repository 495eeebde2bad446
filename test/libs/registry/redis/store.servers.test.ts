// @module-tag needs-redis
import { testRegistry } from '../../../support/servers.ts';
import { registryContract } from '../contract/index.ts';

registryContract(testRegistry);
