import type { Limit } from '../core/index.ts';

export const ONNX_LIMITS = {
  modelBytes: { max: 2 ** 27, of: 'bytes in an ONNX model' },
  parts: { max: 2_000_000, of: 'nodes, attributes, tensors, axes and names in an ONNX model' },
  nesting: { max: 32, of: 'levels of subgraphs in an ONNX model' },
  values: { max: 1_000_000, of: "values in an ONNX model's smallest batch of inputs, or in its list of categories" },
  loadSeconds: { max: 60, of: 'seconds for ONNX Runtime to load a model' },
  runSeconds: { max: 10, of: 'seconds for ONNX Runtime to score one row' },
  memoryPercent: {
    max: 50,
    of: "percent of a process's memory limit for ONNX Runtime (`SCORELINE_PROCESS_MEMORY_MB` raises it)",
  },
  stoppedRows: { max: 3, of: 'rows, one after another, that take ONNX Runtime too much time or memory' },
} satisfies Record<string, Limit>;
