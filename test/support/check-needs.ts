/* The setup file of every suite. */
import { beforeEach, inject } from 'vitest';
import { checkNeeds } from './needs.ts';

beforeEach((context) => checkNeeds(context, { kafka: inject('kafka'), redis: inject('redis') }));
