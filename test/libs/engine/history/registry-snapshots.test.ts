import { scratch } from '../../../support/index.ts';
import { registrySnapshotContract } from './registry-contract.ts';

registrySnapshotContract(scratch);
