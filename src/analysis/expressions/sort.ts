import { contains, lastName, type Node } from '../../sql/tree.js';
import type { Value } from '../facts/value.js';
import type { Order } from '../relations/relation.js';

const RANDOM_FUNCTIONS = /^(random|random_normal|gen_random_uuid|uuid_generate_v4|uuidv4)$/;

export const isRandom = (node: unknown): boolean =>
  contains(node, ({ FuncCall }) => FuncCall && RANDOM_FUNCTIONS.test(lastName(FuncCall.funcname)));

/** The order that an ORDER BY gives. `nodes` are the expressions behind `keys`. */
export function orderOf(nodes: readonly (Node | undefined)[], keys: readonly Value[]): Order {
  return keys.some((key, index) => key.parts.isVolatile && isRandom(nodes[index]))
    ? { kind: 'any' }
    : { kind: 'sorted', keys };
}
