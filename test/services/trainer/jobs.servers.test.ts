// @module-tag needs-redis
import { testRegistry } from '../../support/servers.ts';
import { jobsContract } from './jobs-contract.ts';

jobsContract(testRegistry);
