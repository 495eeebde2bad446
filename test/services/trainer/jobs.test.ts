import { scratch } from '../../support/index.ts';
import { jobsContract } from './jobs-contract.ts';

jobsContract(() => scratch());
