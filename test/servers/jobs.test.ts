import { jobsContract } from '../api/jobs-contract.ts';
import { testRegistry } from './support.ts';

jobsContract(testRegistry);
