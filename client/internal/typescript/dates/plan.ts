/**
 * Where the times are in a value. The generator writes plans, and a type without times has none.
 * A number stands for the plan at that position of the table, which is how types share plans and recur.
 */
export type Plan =
  | 'date'
  | number
  | { each: Plan } // an array or a map
  | { members: { readonly [name: string]: Plan } }
  | { tag: string; cases: { readonly [tag: string]: Plan } };

/** The times of a router. */
export interface DatePlans {
  table: readonly Plan[];
  /** By dotted path: the plans of a procedure's result, and of its errors' details by code. */
  procedures: { readonly [path: string]: { result?: Plan; errors?: { readonly [code: string]: Plan } } };
}
