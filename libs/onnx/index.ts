export { enforceBatchSize, onnxApi } from './api.ts';
export { type Graph, type Node, type OnnxModel, type Port, readModel } from './format/model.ts';
export { refuseUnsupportedParts } from './format/refusals.ts';
export { rewriteModel } from './format/rewrite.ts';
export { ELEMENT_TYPES } from './format/schema.ts';
export type { Constants } from './format/values.ts';
export { Refusal } from './runtime/batches.ts';
export { Session } from './runtime/session.ts';
export { allocate, isFloat, type Layout, type Rows, sizeOf, type Values } from './runtime/tensors.ts';
