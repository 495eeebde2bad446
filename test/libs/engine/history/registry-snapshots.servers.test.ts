// @module-tag needs-redis
import { testRegistry } from '../../../support/servers.ts';
import { registrySnapshotContract } from './registry-contract.ts';

registrySnapshotContract(testRegistry);
