import { enforceLimit } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { NdArray, PyGlobal, PyObject, type PyValue } from './values.ts';

/** Stands where a value held itself. It is not None, which a converter could take for a step that does nothing. */
const CYCLE = new PyObject(new PyGlobal('builtins', '<a reference to itself>'));

type Container = PyValue[] | Map<PyValue, PyValue> | NdArray | PyObject;

/** What a walk through a value would meet, with a shared value counted each time. */
interface Extent {
  size: number;
  depth: number;
  /** Its children are still being walked, so a reference to it is a cycle. */
  open: boolean;
}

interface Visit {
  readonly container: Container;
  readonly extent: Extent;
  readonly children: PyValue[];
  next: number;
  cut: boolean;
}

function isContainer(value: PyValue): value is Container {
  return typeof value === 'object' && value !== null && !(value instanceof Uint8Array || value instanceof PyGlobal);
}

function childrenOf(container: Container): PyValue[] {
  if (Array.isArray(container)) return container;
  if (container instanceof Map) return [...container.keys(), ...container.values()];
  if (container instanceof PyObject) return [container.state, ...container.args];
  if (container.fields) return [...container.fields.values()];
  return Array.isArray(container.values) ? container.values : [];
}

/** Lists were changed in place. */
function writeBack({ container, children }: Visit): void {
  if (container instanceof PyObject) Object.assign(container, { state: children[0], args: children.slice(1) });
  if (!(container instanceof Map)) return;
  const count = container.size;
  container.clear();
  for (let at = 0; at < count; at++) container.set(children[at], children[count + at]);
}

/** In units of eight bytes. */
function ownSize(value: PyValue): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 1 + Math.floor(value.length / 8);
  return value instanceof NdArray && value.values instanceof Float64Array ? 1 + value.values.length : 1;
}

/**
 * Makes values safe to walk by recursion. It cuts cycles, and refuses values that are too deep, or that are far larger
 * than the `bytes` that they were read from because they hold the same values over and over.
 */
export function untangle(root: PyValue, bytes: number): PyValue {
  const extents = new Map<Container, Extent>();
  const path: Visit[] = [];
  const enter = (container: Container): void => {
    const extent = { size: ownSize(container), depth: 1, open: true };
    extents.set(container, extent);
    path.push({ container, extent, children: childrenOf(container), next: 0, cut: false });
    enforceLimit(IMPORT_LIMITS.pickleNesting, path.length, 'The file');
  };

  enter([root]);
  for (let visit = path.at(-1); visit; visit = path.at(-1)) {
    const { extent, children } = visit;
    if (visit.next === children.length) {
      enforceLimit(IMPORT_LIMITS.pickleNesting, extent.depth, 'The file');
      enforceLimit(IMPORT_LIMITS.pickleRepeats, extent.size - bytes, 'The file');
      if (visit.cut) writeBack(visit);
      extent.open = false;
      path.pop();
      continue;
    }
    const child = children[visit.next];
    const known = isContainer(child) ? extents.get(child) : undefined;
    if (isContainer(child) && !known) {
      enter(child);
      continue;
    }
    if (known?.open) {
      children[visit.next] = CYCLE;
      visit.cut = true;
    } else {
      extent.size += known?.size ?? ownSize(child);
      extent.depth = Math.max(extent.depth, 1 + (known?.depth ?? 0));
    }
    visit.next++;
  }
  return root;
}
