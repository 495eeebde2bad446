// The numbers of the fields that are read, by message of onnx.proto.

export const MODEL = {
  producer: 2,
  producerVersion: 3,
  graph: 7,
  metadata: 14,
  trainingInfo: 20,
  function: 25,
};
export const GRAPH = { node: 1, initializer: 5, input: 11, output: 12, sparseInitializer: 15 };
export const TRAINING_INFO = { initialization: 1, algorithm: 2 };
export const FUNCTION = { name: 1, node: 7, domain: 10, defaultAttribute: 11 };
export const NODE = { input: 1, output: 2, operator: 4, attribute: 5, domain: 7 };
export const ATTRIBUTE = {
  name: 1,
  float: 2,
  integer: 3,
  text: 4,
  tensor: 5,
  graph: 6,
  integers: 8,
  texts: 9,
  tensors: 10,
  graphs: 11,
  sparseTensor: 22,
  sparseTensors: 23,
};
export const TENSOR = {
  type: 2,
  int32s: 5,
  texts: 6,
  int64s: 7,
  name: 8,
  raw: 9,
  externalData: 13,
  dataLocation: 14,
};
export const SPARSE_TENSOR = { values: 1, indices: 2 };
export const VALUE_INFO = { name: 1, type: 2 };
export const TYPE = { tensor: 1, sequence: 4, map: 5, sparse: 8, optional: 9 };
export const TENSOR_TYPE = { element: 1, shape: 2 };
export const SHAPE = { axis: 1 };
export const AXIS = { size: 1 };
export const ENTRY = { key: 1, value: 2 };

/** By ONNX's code for each, under ONNX Runtime's name for it. */
export const ELEMENT_TYPES = [
  'undefined',
  'float32',
  'uint8',
  'int8',
  'uint16',
  'int16',
  'int32',
  'int64',
  'string',
  'bool',
  'float16',
  'float64',
  'uint32',
  'uint64',
  'complex64',
  'complex128',
  'bfloat16',
];
