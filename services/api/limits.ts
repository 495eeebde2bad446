import type { Limit } from '../../libs/core/index.ts';

const MIB = 2 ** 20;

export const API_LIMITS = {
  predictBody: { max: 16 * MIB, of: 'bytes in a prediction request' },
  predictRecords: { max: 10_000, of: 'records in a prediction request' },
  predictHistory: { max: 100_000, of: 'records in the history of a prediction request' },
  predictValues: { max: 8_000_000, of: 'values in the records or tensors of a prediction request' },
  predictContainers: { max: 1_000_000, of: 'lists and objects in the records or tensors of a prediction request' },
  jsonValues: { max: 20_000, of: 'values in a JSON body, besides its records and tensor data' },
  jsonText: { max: 65_536, of: 'bytes in a key or a text of a JSON body, besides its records and tensor data' },
  jsonDepth: { max: 64, of: 'levels of nesting in a JSON body (a record that is deeper fails alone)' },
  reply: { max: 128 * MIB, of: 'bytes in the reply to a prediction request' },
  bodies: { max: 128 * MIB, of: 'bytes of large request bodies in the memory of one API' },
  waiting: { max: 256, of: 'large requests waiting their turn in one API' },
  workSeconds: { max: 120, of: 'seconds of unbroken work on a request or an import' },
  modelUpload: { max: 256 * MIB, of: 'bytes in an uploaded model' },
  imports: { max: 8, of: 'models being uploaded to one API at once' },
  datasetUpload: { max: 2048 * MIB, of: 'bytes in an uploaded data set' },
  page: { max: 500, of: 'items in a page of a list' },
  loadedModels: { max: 64, of: 'model versions that an API holds in memory (others are loaded again)' },
  tableSeconds: { max: 2, of: 'seconds that a prediction waits for a live table' },
} satisfies Record<string, Limit>;
