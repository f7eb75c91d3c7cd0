import { check, checkType } from '../util/check.js'
import type {
  AnyFunction,
  MemoizeOptions,
  Result,
  SharedMemoizeOptions,
  SyncStore,
  TieredMemoizeOptions,
  TieredStore,
} from './memoize-types.js'
import { memoize } from './memoize.js'

type FromInstance<This, Cache> = Cache | ((instance: This) => Cache)

/** The options of `memoize`, where `cache` may also be a function that takes it from the instance. */
export type CachedOptions<This, Method extends AnyFunction> =
  | MemoizeOptions<Method>
  | SharedMemoizeOptions<Method, FromInstance<This, SyncStore<Result<Method>>>>
  | (ReturnType<Method> extends Promise<unknown>
      ? TieredMemoizeOptions<Method, FromInstance<This, TieredStore<Result<Method>>>>
      : never)

/**
 * A standard method decorator, `@cached()`, that applies `memoize` for each instance. Instances share results
 * only if they have the same cache and a `name` is given. Over a tiered cache, the method must be async.
 */
export function cached<This extends object, Method extends AnyFunction>(
  options: CachedOptions<This, Method> = {},
): (method: Method, context: ClassMethodDecoratorContext<This>) => Method {
  checkType('options', options, 'object')
  const { cache: source } = options
  return (method, context) => {
    check(
      context?.kind === 'method',
      'What @cached() decorates',
      context?.kind,
      'a method, as a standard decorator',
    )
    const make = (cache: unknown) => memoize<AnyFunction>(method, { ...options, cache } as never)
    // Wrong options fail where the class is defined, if they can be known by then.
    if (typeof source !== 'function') make(source)
    const byInstance = new WeakMap<This, ReturnType<typeof make>>()

    return function (this: This, ...args: unknown[]) {
      check(Object(this) === this, `this of ${String(context.name)}`, this, 'an object')
      const cache: unknown = typeof source === 'function' ? (source(this) ?? null) : source
      let memoized = byInstance.get(this)
      if (!memoized || (source && memoized.cache !== cache)) byInstance.set(this, (memoized = make(cache)))
      return memoized.apply(this, args)
    } as Method
  }
}
